//! Faulty cameras, other sources, and `genlock probe`.
