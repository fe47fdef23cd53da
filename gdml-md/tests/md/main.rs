//! Dynamics on force fields whose answers are known.

mod guards;
mod physics;
mod recording;
mod toys;
