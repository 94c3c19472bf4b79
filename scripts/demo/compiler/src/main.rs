//! Usage: edgegate-demo-compiler compile FILE
//! Prints a policy's table, as `edgegate compile` does. The file `-` is standard input.

use std::error::Error;
use std::{env, fs, io};

use edgegate_policy::compile::compile;

fn main() -> Result<(), Box<dyn Error>> {
    let file = env::args().nth(2).ok_or("give `compile` and a file")?;
    let source = if file == "-" { io::read_to_string(io::stdin()) } else { fs::read_to_string(&file) }?;
    let compiled = compile(&source).map_err(|errors| {
        errors.iter().map(|error| error.plain(&file, &source)).collect::<Vec<_>>().join("; ")
    })?;
    println!("{}", compiled.json);
    Ok(())
}
