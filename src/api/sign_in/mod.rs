//! The endpoints of browser sign-in: `login`, `callback` and `logout`.

mod login;
mod logout;
mod navigation;
mod pages;
pub(crate) mod routes;
