//! The integrator: a half kick, the free ring with the thermostat in its middle, and a half kick.
//!
//! For one bead that is BAOAB (Leimkuhler and Matthews 2013), and without friction velocity Verlet.

use std::time::{Duration, Instant};

use gdml_desc::InternalBasis;
use gdml_io::Dataset;
use gdml_predict::{ForceField, Prediction};

use crate::guard::Guard;
use crate::ring::Ring;
use crate::system::System;
use crate::{Error, Options, State, Thermostat, noise, rigid};

/// The most coordinates in all beads of all replicas: 2 GB for each array.
const MOST_COORDINATES: usize = 1 << 28;

/// A simulation in progress.
///
/// A *frame* is one bead of one replica, and arrays are replicas × beads × atoms × 3. Lengths and
/// energies are in the force field's units, and times in fs.
pub struct Dynamics<'a> {
    force_field: &'a dyn ForceField,
    pub(crate) system: System,
    pub(crate) options: Options,
    pub(crate) guard: Guard,
    /// The time spent in the force field.
    pub(crate) model_time: Duration,
    ring: Ring,
    modes: Modes,
    positions: Vec<f64>,
    prediction: Prediction,
    /// The spread of each coordinate's velocity at P T.
    thermal_speeds: Vec<f64>,
    noise: Vec<f64>,
    /// The coordinates of a replica that carry kinetic energy.
    n_freedoms: usize,
    n_steps: u64,
}

/// The rings' normal modes.
struct Modes {
    positions: Vec<f64>,
    velocities: Vec<f64>,
    forces: Vec<f64>,
}

impl<'a> Dynamics<'a> {
    /// Starts with velocities drawn at the temperature, and with each ring's beads in one place.
    ///
    /// `start` gives the cell and the force field's units, which are kcal/mol and Å unless it states
    /// others. It holds one frame for all replicas, or a frame for each.
    pub fn new(
        force_field: &'a dyn ForceField,
        start: &Dataset,
        options: &Options,
    ) -> Result<Self, Error> {
        options.check()?;
        let system = System::new(force_field, start, options)?;
        let centroids = first_frames(start, options)?;
        let (n_beads, width) = (options.beads, system.width());
        let size = options.replicas * n_beads * width;
        let thermal_energy = n_beads as f64 * system.boltzmann * options.temperature;
        let thermal_speeds: Vec<_> =
            system.masses.iter().map(|mass| (thermal_energy / mass).sqrt()).collect();

        let [mut positions, mut velocities] = [(); 2].map(|()| vec![0.0; size]);
        let rings =
            positions.chunks_mut(n_beads * width).zip(velocities.chunks_mut(n_beads * width));
        for (replica, ((positions, velocities), centroid)) in rings.zip(&centroids).enumerate() {
            positions.iter_mut().zip(*centroid).for_each(|(q, x)| *q = x * (n_beads as f64).sqrt());
            noise::fill(options.seed, replica, 0, velocities);
            velocities.iter_mut().zip(thermal_speeds.iter().cycle()).for_each(|(v, s)| *v *= s);
            if options.thermostat == Thermostat::None {
                rigid::remove(&system, centroid, &mut velocities[..width]);
            }
        }
        let n_rigid = match options.thermostat {
            Thermostat::None => {
                InternalBasis::new(start.frame(0), None, system.lattice.is_some())?.n_rigid()
            }
            Thermostat::Langevin => 0,
        };

        let mut dynamics = Self {
            force_field,
            options: options.clone(),
            guard: Guard::new(&system, &centroids, options)?,
            model_time: Duration::ZERO,
            ring: Ring::new(&system, options),
            modes: Modes { positions, velocities, forces: vec![0.0; size] },
            positions: vec![0.0; size],
            prediction: Prediction::default().with_novelty(),
            thermal_speeds,
            noise: vec![0.0; n_beads * width],
            n_freedoms: (width - n_rigid).max(1),
            n_steps: 0,
            system,
        };
        dynamics.evaluate()?;
        dynamics.guard.note_novelty(0, &dynamics.prediction.novelty);
        Ok(dynamics)
    }

    /// Moves all frames by one time step. After [`Error::Unstable`] the run is over.
    pub fn step(&mut self) -> Result<(), Error> {
        self.n_steps += 1;
        self.kick();
        self.fly();
        match self.evaluate() {
            Err(gdml_predict::Error::Other(cause)) => Err(gdml_predict::Error::Other(cause))?,
            Err(cause) => Err(Error::Unstable(self.guard.breakdown(self.n_steps, &cause)))?,
            Ok(()) => self.kick(),
        }
        self.guard.note_novelty(self.n_steps, &self.prediction.novelty);
        self.guard.check(self).map_err(Error::Unstable)
    }

    /// The steps so far.
    pub fn n_steps(&self) -> u64 {
        self.n_steps
    }

    /// The time so far, in fs.
    pub fn time(&self) -> f64 {
        self.n_steps as f64 * self.options.time_step
    }

    /// Where the atoms are. They are not wrapped into a cell.
    pub fn positions(&self) -> &[f64] {
        &self.positions
    }

    /// In lengths per fs. Those of P beads belong to P times the temperature.
    pub fn velocities(&self) -> Vec<f64> {
        let mut velocities = vec![0.0; self.positions.len()];
        self.ring.transform(&self.modes.velocities, &mut velocities);
        velocities
    }

    /// The energy, forces and novelty of each frame.
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// The kinetic energy of each frame.
    ///
    /// A bead has 3N k T / 2 − (R − centroid) · F / 2. The mean of that over a ring is the
    /// centroid-virial estimate of the quantum kinetic energy.
    pub fn kinetic_energies(&self) -> Vec<f64> {
        let (n_beads, width) = (self.options.beads, self.system.width());
        if n_beads == 1 {
            return self
                .modes
                .velocities
                .chunks(width)
                .map(|v| self.system.kinetic_energy(v))
                .collect();
        }
        let classical = width as f64 * self.system.boltzmann * self.options.temperature / 2.0;
        let frames = self.positions.chunks(width).zip(self.prediction.forces.chunks(width));
        let shrink = (n_beads as f64).sqrt().recip();
        let of_bead = |(frame, (positions, forces)): (usize, (&[f64], &[f64]))| {
            let centroid = self.centroid_mode(frame / n_beads).0;
            let offsets = positions.iter().zip(centroid).map(|(x, q)| x - q * shrink);
            classical - offsets.zip(forces).map(|(offset, force)| offset * force).sum::<f64>() / 2.0
        };
        frames.enumerate().map(of_bead).collect()
    }

    /// The temperature of the centroids' motion in K, as the mean over the replicas.
    pub fn temperature(&self) -> f64 {
        let Options { replicas, beads, .. } = self.options;
        let energies = (0..replicas).map(|k| self.system.kinetic_energy(self.centroid_mode(k).1));
        let n_freedoms = (replicas * beads * self.n_freedoms) as f64;
        2.0 * energies.sum::<f64>() / (n_freedoms * self.system.boltzmann)
    }

    /// √P times the positions and the velocities of a replica's centroids.
    pub(crate) fn centroid_mode(&self, replica: usize) -> (&[f64], &[f64]) {
        let first = replica * self.options.beads * self.system.width();
        let range = first..first + self.system.width();
        (&self.modes.positions[range.clone()], &self.modes.velocities[range])
    }

    pub(crate) fn state(&mut self) -> State<'_> {
        vec![
            ("mode_positions", &mut self.modes.positions),
            ("mode_velocities", &mut self.modes.velocities),
            ("novel_since", &mut self.guard.novel_since),
        ]
    }

    /// Takes the [`state`](Self::state) for that after so many steps.
    pub(crate) fn restore(&mut self, n_steps: u64) -> Result<(), Error> {
        self.n_steps = n_steps;
        Ok(self.evaluate()?)
    }

    fn evaluate(&mut self) -> Result<(), gdml_predict::Error> {
        self.ring.transform(&self.modes.positions, &mut self.positions);
        let (began, lattice) = (Instant::now(), self.system.lattice.as_ref());
        self.force_field.predict_into(&self.positions, lattice, &mut self.prediction)?;
        self.model_time += began.elapsed();
        self.ring.transform(&self.prediction.forces, &mut self.modes.forces);
        Ok(())
    }

    /// Half a step of the forces.
    fn kick(&mut self) {
        let (half_step, width) = (self.options.time_step / 2.0, self.system.width());
        let Modes { velocities, forces, .. } = &mut self.modes;
        for (velocities, forces) in velocities.chunks_mut(width).zip(forces.chunks(width)) {
            for ((velocity, force), mass) in
                velocities.iter_mut().zip(forces).zip(&self.system.masses)
            {
                *velocity += half_step * force / mass;
            }
        }
    }

    /// A whole step of the springs and the thermostat.
    fn fly(&mut self) {
        let (Modes { positions, velocities, .. }, width) = (&mut self.modes, self.system.width());
        let frames = positions.chunks_mut(width).zip(velocities.chunks_mut(width));
        for (frame, (positions, velocities)) in frames.enumerate() {
            let (replica, k) = (frame / self.options.beads, frame % self.options.beads);
            if k == 0 && self.options.thermostat == Thermostat::Langevin {
                noise::fill(self.options.seed, replica, self.n_steps, &mut self.noise);
            }
            let draws = self.noise[k * width..].iter().zip(&self.thermal_speeds);
            for ((x, v), (noise, speed)) in positions.iter_mut().zip(velocities).zip(draws) {
                [*x, *v] = self.ring.modes[k].advance(*x, *v, noise * speed);
            }
        }
    }
}

/// The frame that each replica starts from.
fn first_frames<'a>(start: &'a Dataset, options: &Options) -> Result<Vec<&'a [f64]>, Error> {
    let (replicas, beads, n_frames) = (options.replicas, options.beads, start.n_frames());
    if replicas.saturating_mul(beads * 3 * start.n_atoms()) > MOST_COORDINATES {
        return Err(Error::Options(format!(
            "{replicas} replicas of {beads} beads have more than {MOST_COORDINATES} coordinates"
        )));
    } else if (2..replicas).contains(&n_frames) {
        return Err(Error::Options(format!(
            "{replicas} replicas need one frame to start from, or one each, but there are {n_frames}"
        )));
    } else if n_frames > replicas {
        tracing::info!("starting from the first {replicas} of {n_frames} frames");
    }
    Ok((0..replicas).map(|replica| start.frame(replica % n_frames)).collect())
}
