//! The endpoints of browser sign-in: `login`, `callback` and `logout`, and those of the command.

mod backchannel;
mod callback;
mod command;
mod login;
mod logout;
mod navigation;
mod pages;
pub(crate) mod routes;
