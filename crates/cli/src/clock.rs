//! The one place where the time is read.

use std::time::Duration;

use edgegate_policy::Timestamp;

use crate::failure::Failure;
use crate::host;

/// In seconds since 1970.
pub(crate) fn now() -> i64 {
    host::unix_time().as_secs().cast_signed()
}

/// For a flag that takes an RFC 3339 time.
pub(crate) fn parse(text: &str) -> Result<Timestamp, String> {
    text.to_owned().try_into()
}

pub(crate) fn after(start: i64, length: Duration) -> Result<Timestamp, Failure> {
    let end = start.checked_add_unsigned(length.as_secs()).and_then(Timestamp::from_unix);
    Ok(end.ok_or_else(|| "that is past the year 9999".to_owned())?)
}
