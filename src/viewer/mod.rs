pub struct Launch { pub problem: std::sync::Arc<crate::problem::Problem>, pub settings: crate::solver::Settings, pub backend: crate::solver::Backend, pub size: Option<[usize;2]>, pub stop_at: Option<u32>, pub screenshot: Option<crate::export::Destination> }
pub fn run(_: Launch) -> crate::error::Result<()> { Ok(()) }
