//! The extension module `lodestar._native`: the API, for the package in python/lodestar to dress.
//! Its stub is there too.

mod keywords;
mod scene;
mod solution;
mod solve;
mod task;

use pyo3::prelude::*;

pyo3::create_exception!(
    lodestar,
    Error,
    pyo3::exceptions::PyException,
    "Why a scene could not be read, solved or written. Its message names the file or the argument, and the cause."
);

impl From<crate::error::Error> for PyErr {
    fn from(error: crate::error::Error) -> Self {
        Error::new_err(error.to_string())
    }
}

#[pymodule(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("Error", module.py().get_type::<Error>())?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<scene::Mesh>()?;
    module.add_class::<scene::Scene>()?;
    module.add_class::<solve::Solver>()?;
    module.add_class::<solve::Solve>()?;
    module.add_class::<solution::Solution>()
}
