use std::io::{self, IsTerminal, Read, Write};

use crate::host::terminal::Stream;

pub(crate) fn is_terminal(stream: Stream) -> bool {
    match stream {
        Stream::Input => io::stdin().is_terminal(),
        Stream::Output => io::stdout().is_terminal(),
        Stream::Error => io::stderr().is_terminal(),
    }
}

pub(crate) fn write(stream: Stream, text: &str) -> io::Result<()> {
    match stream {
        Stream::Output => io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()),
        Stream::Input | Stream::Error => io::stderr().write_all(text.as_bytes()),
    }
}

pub(crate) fn read_input(most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    io::stdin().take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// With its line end. Empty at the end of input.
pub(crate) fn read_line() -> io::Result<String> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    Ok(line)
}
