//! One decision, with each rule that took part in it.

mod members;
mod parts;
mod request;
mod scene;
mod text;
mod tools;

pub use parts::Explanation;
