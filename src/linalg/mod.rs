//! Linear algebra and storage, with no knowledge of optimisation.

pub mod factor;
pub mod kernels;
pub mod ldl;
pub mod products;
pub mod sampler;
pub mod singles;
pub mod storage;
pub mod sum;
pub mod vectors;
