//! Draws start-up time against run time, as SVG.

use std::fmt::Write;

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 360.0;
const MARGIN: f64 = 60.0;

/// A logarithmic axis, from one power of ten to another.
struct Axis {
    first: i32,
    last: i32,
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64> + Clone) -> Self {
        let first = values.clone().fold(f64::MAX, f64::min).log10().floor() as i32;
        let last = values.fold(0.0, f64::max).log10().floor() as i32 + 1;
        Self { first, last }
    }

    /// From 0 to 1.
    fn place(&self, seconds: f64) -> f64 {
        (seconds.log10() - f64::from(self.first)) / f64::from(self.last - self.first)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        (self.first..=self.last).map(|power| {
            let unit = ["ns", "µs", "ms", "s"][((power + 9) / 3).clamp(0, 3) as usize];
            let count = 10f64.powi(if power < 0 {
                power.rem_euclid(3)
            } else {
                power
            });
            (10f64.powi(power), format!("{count} {unit}"))
        })
    }
}

/// Each point is a name, the seconds to compile and the seconds to run.
pub fn draw(points: &[(&str, f64, f64)]) -> String {
    let across = Axis::covering(points.iter().map(|point| point.1));
    let up = Axis::covering(points.iter().map(|point| point.2));
    let (left, right, top, bottom) = (1.5 * MARGIN, WIDTH - MARGIN, MARGIN / 1.5, HEIGHT - MARGIN);
    let x = |seconds| left + across.place(seconds) * (right - left);
    let y = |seconds| bottom - up.place(seconds) * (bottom - top);

    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
"#
    );
    let mut labels = vec![
        (
            (left + right) / 2.0,
            bottom + 44.0,
            "middle",
            "time to compile".to_owned(),
        ),
        (left - 8.0, top - 22.0, "end", "time to run".to_owned()),
    ];
    for (seconds, name) in across.ticks() {
        let _ = writeln!(
            svg,
            r#"<path d="M{:.1} {top}V{bottom}" stroke="lightgray"/>"#,
            x(seconds)
        );
        labels.push((x(seconds), bottom + 20.0, "middle", name));
    }
    for (seconds, name) in up.ticks() {
        let _ = writeln!(
            svg,
            r#"<path d="M{left} {:.1}H{right}" stroke="lightgray"/>"#,
            y(seconds)
        );
        labels.push((left - 8.0, y(seconds) + 4.0, "end", name));
    }
    let mut named: Vec<(f64, f64)> = Vec::new();
    for &(name, compile, run) in points {
        let (x, y) = (x(compile), y(run));
        let _ = writeln!(
            svg,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="steelblue"/>"#
        );
        // The names of points that lie together are stacked.
        let crowd = named
            .iter()
            .filter(|other| (other.0 - x).hypot(other.1 - y) < 40.0)
            .count();
        labels.push((x, y - 12.0 - 15.0 * crowd as f64, "middle", name.to_owned()));
        named.push((x, y));
    }
    for (x, y, anchor, text) in labels {
        let _ = writeln!(
            svg,
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#
        );
    }
    svg + "</svg>\n"
}
