//! A web server on 127.0.0.1, for a browser to come back to.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

const MAX_HEAD_BYTES: u64 = 128 << 10;

pub(crate) struct Listener {
    port: u16,
    visits: Receiver<(String, TcpStream)>,
    waiting: Option<TcpStream>,
}

impl Listener {
    /// On any free port.
    pub(crate) fn bind() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (port, (sender, visits)) = (listener.local_addr()?.port(), channel());
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                // A thread each, since a browser opens connections that it may never use.
                let sender = sender.clone();
                thread::spawn(move || target_of(&stream).map(|target| sender.send((target, stream))));
            }
        });
        Ok(Self { port, visits, waiting: None })
    }

    pub(crate) fn port(&self) -> u16 {
        self.port
    }

    /// The path and query of the next GET, unless none comes in time.
    pub(crate) fn next(&mut self, wait: Duration) -> Option<String> {
        let target;
        (target, self.waiting) = self.visits.recv_timeout(wait).ok().unzip();
        target
    }

    /// Answers the last GET, if its browser is still there.
    pub(crate) fn answer(&mut self, status: u16, html: &str) {
        let Some(mut stream) = self.waiting.take() else { return };
        let headers =
            "Content-Type: text/html; charset=utf-8\r\nCache-Control: no-store\r\nConnection: close";
        let _ =
            write!(stream, "HTTP/1.1 {status} \r\n{headers}\r\nContent-Length: {}\r\n\r\n{html}", html.len());
    }
}

fn target_of(stream: &TcpStream) -> Option<String> {
    let mut lines = BufReader::new(stream.take(MAX_HEAD_BYTES)).lines().map_while(Result::ok);
    let first = lines.next()?;
    // Closing with headers unread would reset the connection under the answer.
    lines.find(String::is_empty)?;
    Some(first.strip_prefix("GET ")?.split_once(' ')?.0.to_owned())
}
