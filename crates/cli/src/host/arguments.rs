//! Reads the command line. Left to itself, clap would use the standard library's environment and output.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PathBufValueParser, TypedValueParser, ValueParser};
use clap::{Arg, Command, Parser};

use super::terminal::{self, Stream};
use super::{path, system, var};

/// An error is the exit code, after help or a complaint was printed.
pub(crate) fn parse<T: Parser>() -> Result<T, ExitCode> {
    let mut command = adapted(T::command().bin_name("edgegate"));
    let matches = command.try_get_matches_from_mut(system::arguments());
    matches.and_then(|it| T::from_arg_matches(&it).map_err(|error| error.format(&mut command))).map_err(print)
}

fn adapted(command: Command) -> Command {
    command.mut_args(|arg| with_variable(with_path(arg))).mut_subcommands(adapted)
}

fn with_path(arg: Arg) -> Arg {
    if arg.get_value_parser().type_id() != ValueParser::path_buf().type_id() {
        return arg;
    }
    let converted = |given: PathBuf| given.to_str().map(path::from_text).unwrap_or(given);
    let hint = arg.get_value_hint();
    arg.value_parser(PathBufValueParser::new().map(converted)).value_hint(hint)
}

fn with_variable(arg: Arg) -> Arg {
    match arg.get_env().and_then(|name| var(name.to_str()?)) {
        Some(value) => arg.required(false).default_value(value).hide_default_value(true),
        None => arg,
    }
    .hide_env_values(true)
}

fn print(error: clap::Error) -> ExitCode {
    let (stream, code) = if error.use_stderr() { (Stream::Error, 2) } else { (Stream::Output, 0) };
    let styled = error.render();
    let text = if terminal::has_colour(stream) { styled.ansi().to_string() } else { styled.to_string() };
    // `edgegate --help | head` is not a failure.
    let _ = terminal::write(stream, &text);
    code.into()
}
