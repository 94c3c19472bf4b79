//! A running gate: what the commands that read or change it share.

pub(crate) mod answer;
mod client;
pub(crate) mod doctor;
mod http;
pub(crate) mod lists;
pub(crate) mod login;
pub(crate) mod migration;
mod review;
pub(crate) mod tables;
pub(crate) mod windows;

pub(crate) use answer::items;
pub(crate) use client::{Gate, GateArgs, Request, key_path, segment};
pub(crate) use review::ReviewArgs;
