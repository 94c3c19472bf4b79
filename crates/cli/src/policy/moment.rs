//! The time at which a policy is asked, for members' `until` and maintenance windows.

use edgegate_policy::Timestamp;

use crate::clock;

#[derive(clap::Args)]
pub(crate) struct MomentArgs {
    /// Answer as of this time, such as 2030-01-31T00:00:00Z [default: now]
    #[arg(long, value_name = "TIME", value_parser = |text: &str| Timestamp::try_from(text.to_owned()))]
    at: Option<Timestamp>,
}

impl MomentArgs {
    pub(crate) fn now(&self) -> i64 {
        self.at.as_ref().map_or_else(clock::now, Timestamp::unix)
    }
}
