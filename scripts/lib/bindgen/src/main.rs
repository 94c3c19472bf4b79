//! Usage: edgegate-bindgen MODULE.wasm FOLDER [--resettable]
//! Writes `MODULE.js` and `MODULE_bg.wasm`, as `wasm-bindgen --target web` does.

use std::error::Error;

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, folder, options @ ..] = &arguments[..] else {
        return Err("give a module and a folder".into());
    };
    Bindgen::new()
        .input_path(module)
        .web(true)?
        .typescript(false)
        .omit_default_module_path(true)
        .remove_producers_section(true)
        .reset_state_function(options == ["--resettable"])
        .generate(folder)?;
    Ok(())
}
