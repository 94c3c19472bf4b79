//! Standard input, output and error.

use std::io::{self, Write};

pub(crate) use super::system::terminal::{is_terminal, read_input, read_line, write};

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stream {
    Input,
    Output,
    Error,
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write(*self, &String::from_utf8_lossy(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn has_colour(stream: Stream) -> bool {
    is_terminal(stream)
        && super::var("NO_COLOR").is_none()
        && super::var("TERM").is_none_or(|it| it != "dumb")
}
