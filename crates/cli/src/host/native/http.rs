use std::io::{ErrorKind, Read};

use crate::host::http::{Limits, NoAnswer, Request, Response};

pub(in crate::host) fn send(
    request: Request<Vec<u8>>,
    limits: Limits,
) -> Result<Response<Vec<u8>>, NoAnswer> {
    let mut config = ureq::Agent::config_builder()
        .timeout_global(Some(limits.time))
        .max_redirects(0)
        .user_agent("edgegate")
        .http_status_as_error(false);
    if request.uri().scheme_str() != Some("https") {
        config = config.proxy(None);
    }
    let agent = ureq::Agent::from(config.build());
    let has_body =
        !request.body().is_empty() || matches!(request.method().as_str(), "POST" | "PUT" | "PATCH");
    let response = if has_body { agent.run(request) } else { agent.run(request.map(drop)) };
    let (head, body) = response.map_err(cause)?.into_parts();
    let mut bytes = Vec::new();
    let read = body.into_reader().take(limits.bytes as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|_| NoAnswer::BrokeOff(head.status.as_u16()))?;
    Ok(Response::from_parts(head, bytes))
}

fn cause(error: ureq::Error) -> NoAnswer {
    match error {
        ureq::Error::Timeout(_) => NoAnswer::TimedOut,
        ureq::Error::HostNotFound => NoAnswer::UnknownHost,
        ureq::Error::Io(error) => match error.kind() {
            ErrorKind::ConnectionRefused => NoAnswer::Refused,
            ErrorKind::ConnectionReset | ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe => NoAnswer::Closed,
            ErrorKind::TimedOut => NoAnswer::TimedOut,
            // The standard library gives this one no kind.
            _ if error.to_string().starts_with("failed to lookup address") => NoAnswer::UnknownHost,
            _ => NoAnswer::Other(error.to_string()),
        },
        other => NoAnswer::Other(other.to_string()),
    }
}
