//! A sharp minimum in many variables, a few of which are tied into a valley of slight slope.

use crate::families::planted;
use crate::{Problem, Random, dot, sign, top};

/// Returns a norm of the `misses`, and replaces them by its gradient.
fn wall(form: &str, misses: &mut [f64]) -> f64 {
    let ((first, largest), length) = (top(misses.iter().map(|miss| miss.abs())), dot(misses, misses).sqrt());
    let sum = misses.iter().map(|miss| miss.abs()).sum();
    for (k, miss) in misses.iter_mut().enumerate() {
        *miss = match form {
            "round" => *miss / length.max(f64::MIN_POSITIVE),
            "square" => sign(*miss) * f64::from(k == first),
            _ => sign(*miss),
        };
    }
    match form {
        "round" => length,
        "square" => largest,
        _ => sum,
    }
}

/// f* = 0, at a point that lies some way along the valley from the start.
pub fn valley(held_out: bool, n: usize, random: &mut Random) -> Problem {
    let form = (if held_out { ["round", "square"] } else { ["chain", "star"] })[random.below(2)];
    let (order, count, slope) = (random.permutation(n), random.size(2, 9), random.decades(-4.0, -2.0));
    let spread = random.below(2) as f64 * 0.5;
    let weights: Vec<f64> = (0..n).map(|_| random.decades(-spread, spread)).collect();
    // The floor runs along this direction in the tied variables, which are the first of `order`.
    let floor: Vec<f64> = (0..count).map(|_| sign(random.normal()) * random.decades(-spread, spread)).collect();
    let (mut solution, distance) = (random.normals(n), random.between(2.0, 10.0));
    order.iter().zip(&floor).for_each(|(&i, entry)| solution[i] += distance * entry);

    let name = format!("{form} valley of {count} with slope {slope:.0e}:{n}");
    let oracle = move |z: &[f64], g: &mut [f64]| {
        let along = |k: usize| z[order[k]] / floor[k];
        let partner = |k: usize| if form == "star" { 0 } else { k - 1 };
        let mut misses: Vec<f64> = (1..count).map(|k| along(k) - along(partner(k))).collect();
        let mut f = wall(form, &mut misses) + slope * along(0).abs();
        let mut push = |k: usize, force: f64| g[order[k]] += force / floor[k];
        push(0, slope * sign(along(0)));
        for (k, force) in (1..count).zip(misses) {
            push(k, force);
            push(partner(k), -force);
        }
        for &i in &order[count..] {
            let steepness = weights[i] * if held_out && z[i] < 0.0 { -0.5 } else { sign(z[i]) };
            (f, g[i]) = (f + steepness * z[i], steepness);
        }
        f
    };
    planted(Problem::new(name, vec![0.0; n], 0.0, oracle), solution)
}
