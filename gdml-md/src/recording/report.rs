//! The HTML page about a run.

use gdml_analysis::{Chart, Report};
use gdml_desc::elements;

use super::{Recording, Summary};
use crate::observables::{Observables, Sample};
use crate::{Dynamics, Error, Options, Thermostat};

/// The chart of the spectrum ends a little after this share of its area.
const SHOWN_AREA: f64 = 0.995;

pub(super) fn html(
    dynamics: &Dynamics<'_>,
    observables: &Observables,
    recording: &Recording,
    summary: &Summary,
) -> Result<String, Error> {
    let (system, out) = (&dynamics.system, recording.out.display());
    let mut page =
        Report::new(format!("Dynamics of {}", elements::formula(&system.atomic_numbers)));
    page.subtitle = format!("Steps: {}. Frames in {out}: {}", summary.steps, summary.n_frames);
    page.warnings = Vec::from_iter(warning(recording, summary));
    page.facts = vec![("Settings".into(), settings(&dynamics.options))];
    let figures = [
        ("Simulated", summary.time / 1000.0, "ps"),
        ("Mean temperature", summary.mean_temperature, "K"),
        ("Mean kinetic energy", summary.mean_kinetic_energy, system.energy_unit.name()),
        ("Largest novelty", summary.max_novelty, "up to 1 is ordinary"),
    ];
    let mut charts = Vec::from(over_time(dynamics, &observables.series.samples()));
    charts.extend([distances(dynamics, observables), spectrum(&summary.spectrum)]);
    charts.retain(|chart| chart.curves.iter().any(|(_, points)| !points.is_empty()));
    Ok(page.charts_html(&figures, &charts)?)
}

fn warning(recording: &Recording, summary: &Summary) -> Option<String> {
    match &summary.instability {
        Some(end) => Some(format!("Unstable: {end}. The charts include the steps that led to it.")),
        None => (summary.steps < recording.steps)
            .then(|| format!("The run was interrupted before its {} steps.", recording.steps)),
    }
}

fn settings(options: &Options) -> Vec<(String, String)> {
    let thermostat = match options.thermostat {
        Thermostat::Langevin => format!("Langevin, with a friction of {} / ps", options.friction),
        Thermostat::None => "None".to_owned(),
    };
    let isotopes = Vec::from_iter(options.isotopes.iter().map(ToString::to_string)).join(", ");
    let rows = [
        ("Temperature", format!("{} K", options.temperature)),
        ("Thermostat", thermostat),
        ("Time step", format!("{} fs", options.time_step)),
        ("Replicas", options.replicas.to_string()),
        ("Beads", options.beads.to_string()),
        ("Masses", if isotopes.is_empty() { "Standard atomic weights".into() } else { isotopes }),
        ("Seed", options.seed.to_string()),
    ];
    rows.map(|(name, value)| (name.to_owned(), value)).into()
}

fn over_time(dynamics: &Dynamics<'_>, samples: &[Sample]) -> [Chart; 3] {
    let curve = |name: &str, value: &dyn Fn(&Sample) -> f64| {
        (name.to_owned(), samples.iter().map(|it| (it.time / 1000.0, value(it))).collect())
    };
    let chart = |heading, y_label: &str, curves, caption: &str| {
        let mut chart = Chart::new(heading, "Time (ps)", y_label);
        (chart.curves, chart.caption) = (curves, caption.to_owned());
        chart
    };
    let lowest = samples.iter().map(|it| it.potential).fold(f64::INFINITY, f64::min);
    let (unit, options) = (dynamics.system.energy_unit, &dynamics.options);
    let energies = vec![
        curve("Potential", &|it| it.potential - lowest),
        curve("Kinetic", &|it| it.kinetic),
        curve("Total", &|it| it.potential - lowest + it.kinetic),
    ];
    let estimate = match options.beads {
        1 => "",
        _ => " The kinetic energy is the centroid-virial estimate.",
    };
    let of_energies = format!(
        "Each point is a mean since the one before. The potential energy counts from \
         {lowest:.4} {unit}.{estimate}"
    );
    let temperatures =
        vec![curve("Measured", &|it| it.temperature), curve("Set", &|_| options.temperature)];
    let of_temperatures = "A start from a minimum gives half its kinetic energy to the potential.";
    let novelty = vec![curve("Largest", &|it| it.novelty), curve("Edge of the data", &|_| 1.0)];
    let of_novelty = "Above 1 the atoms are outside the training data, and forces may be wrong.";
    [
        chart("Energy", &format!("Energy ({unit})"), energies, &of_energies),
        chart("Temperature", "Temperature (K)", temperatures, of_temperatures),
        chart("Novelty", "Novelty", novelty, of_novelty),
    ]
}

fn distances(dynamics: &Dynamics<'_>, observables: &Observables) -> Chart {
    let mut chart = match dynamics.system.lattice {
        Some(_) => Chart::new("Radial distribution", "Distance (Å)", "g(r)"),
        None => Chart::new("Distances", "Distance (Å)", "Pairs per Å"),
    };
    chart.curves = observables.distances.curves();
    chart.caption = "All pairs of atoms, by their elements.".into();
    chart
}

fn spectrum(curve: &[(f64, f64)]) -> Chart {
    let densities = || curve.iter().map(|point| point.1);
    let (total, highest) = (densities().sum::<f64>(), densities().fold(0.0, f64::max));
    let sums = densities().scan(0.0, |sum, density| {
        *sum += density;
        Some(*sum)
    });
    let n_shown = sums.take_while(|&sum| sum < SHOWN_AREA * total).count() * 11 / 10 + 2;
    let points = curve.iter().take(n_shown).map(|&(x, density)| (x, density / highest));
    let mut chart = Chart::new("Vibrational spectrum", "Wavenumber (cm⁻¹)", "Relative density");
    chart.curves = vec![(String::new(), points.collect())];
    chart.caption = "The density of states, from the velocities. It shows every vibration, and \
                     no infrared or Raman intensities."
        .into();
    chart
}
