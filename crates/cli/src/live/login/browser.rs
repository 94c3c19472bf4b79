//! Opens a browser, and waits on loopback for it to come back.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use edgegate_token::flow;

use crate::failure::Failure;

const PATIENCE: Duration = Duration::from_secs(600);
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_HEAD_BYTES: u64 = 128 << 10;

/// With the program in `BROWSER`, or the system's own. If that fails, the user still has the address.
pub(super) fn open(address: &str) {
    let chosen = std::env::var("BROWSER").ok().filter(|program| !program.is_empty());
    let (program, arguments): (&str, &[&str]) = match &chosen {
        Some(program) => (program, &[]),
        None if cfg!(target_os = "macos") => ("open", &[]),
        None if cfg!(windows) => ("rundll32", &["url.dll,FileProtocolHandler"]),
        None => ("xdg-open", &[]),
    };
    let mut command = Command::new(program);
    command.args(arguments).arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    // Some browsers end only when they are closed.
    thread::spawn(move || command.status());
}

pub(super) struct Loopback {
    listener: TcpListener,
    port: u16,
}

impl Loopback {
    pub(super) fn listen() -> Result<Self, Failure> {
        let failed = |error| format!("cannot listen on 127.0.0.1: {error}");
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(failed)?;
        Ok(Self { port: listener.local_addr().map_err(failed)?.port(), listener })
    }

    pub(super) fn redirect_uri(&self) -> String {
        format!("http://127.0.0.1:{}/callback", self.port)
    }

    /// Gives `finish` the query of the request that has this `state`, and tells the browser how that went.
    /// Any page can make requests to loopback, so all others are turned away and change nothing.
    pub(super) fn receive<T>(
        self,
        state: String,
        finish: impl FnOnce(&str) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            for stream in self.listener.incoming().flatten() {
                let (sender, state) = (sender.clone(), state.clone());
                // A browser opens connections ahead of time, and may never use them.
                thread::spawn(move || match query_of(&stream) {
                    Some(query) if flow::parameter(&query, "state") == Some(state) => {
                        let _ = sender.send((stream, query));
                    }
                    _ => respond(
                        stream,
                        "404 Not Found",
                        "This is not the login that edgegate is waiting for.",
                    ),
                });
            }
        });
        let waited = receiver.recv_timeout(PATIENCE);
        let (stream, query) =
            waited.map_err(|_| "the browser did not come back within ten minutes".to_owned())?;
        let outcome = finish(&query);
        let text = match outcome {
            Ok(_) => "You are logged in. You can close this tab and go back to the terminal.",
            Err(_) => "You are not logged in. The terminal says why.",
        };
        respond(stream, "200 OK", text);
        outcome
    }
}

fn query_of(stream: &TcpStream) -> Option<String> {
    stream.set_read_timeout(Some(READ_TIMEOUT)).ok()?;
    let mut lines = BufReader::new(stream.take(MAX_HEAD_BYTES)).lines().map_while(Result::ok);
    let first = lines.next()?;
    // Closing with headers unread would reset the connection under the answer.
    lines.find(String::is_empty)?;
    Some(first.strip_prefix("GET /callback?")?.split(' ').next()?.to_owned())
}

fn respond(mut stream: TcpStream, status: &str, text: &str) {
    let page = format!(
        "<!doctype html><html lang=en><meta name=color-scheme content=\"light dark\"><title>edgegate</title>\
        <main style=\"font:1.2rem system-ui;margin:20vh auto;max-width:30rem;padding:1rem\">{text}</main>"
    );
    let headers = "content-type: text/html; charset=utf-8\r\ncache-control: no-store\r\nconnection: close";
    let _ = write!(stream, "HTTP/1.1 {status}\r\n{headers}\r\ncontent-length: {}\r\n\r\n{page}", page.len());
}
