//! The side-by-side cases, as one panel of bars for each figure.

use maud::{Markup, html};

use crate::figures::{CPU, Figure, Group, MEMORY, READY};
use crate::outcome::Subject;

const FIGURES: [Figure; 3] = [READY, MEMORY, CPU];
const LABEL_WIDTH: usize = 150;
const PANEL_WIDTH: usize = 220;
const BAR_WIDTH: f64 = 135.0;
const ROW_HEIGHT: usize = 28;
const HEAD_HEIGHT: usize = 40;

pub fn svg(groups: &[Group]) -> String {
    let groups: Vec<_> = groups.iter().filter(|it| it.load().side_by_side).collect();
    let width = LABEL_WIDTH + FIGURES.len() * PANEL_WIDTH;
    let svg = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(top(groups.len()) + 8)
            font-family="sans-serif" font-size="13" {
            rect width="100%" height="100%" fill="white" {}
            @for (row, group) in groups.iter().enumerate() {
                text x="12" y=(top(row) + 14) { (group.load().case) }
            }
            @for (index, figure) in FIGURES.iter().enumerate() {
                g transform={ "translate(" (LABEL_WIDTH + index * PANEL_WIDTH) ")" } {
                    (panel(&groups, figure))
                }
            }
        }
    };
    svg.into_string() + "\n"
}

/// A subject that was never ready gets the longest bar, and does not set the scale.
fn panel(groups: &[&Group], figure: &Figure) -> Markup {
    let values = groups.iter().filter_map(|it| it.value(figure));
    let largest = values
        .filter(|it| it.is_finite())
        .fold(f64::MIN_POSITIVE, f64::max);
    html! {
        text y="24" font-weight="bold" { (figure.title) }
        @for (row, group) in groups.iter().enumerate() {
            @if let Some(value) = group.value(figure) {
                @let width = ((value / largest).min(1.0) * BAR_WIDTH).ceil();
                @let is_ours = group.load().subject == Subject::Ours;
                rect y=(top(row)) width=(width) height="18" fill=(if is_ours { "#2457d6" } else { "#9aa4b2" }) {}
                text x=(width + 6.0) y=(top(row) + 14) { (group.text(figure)) }
            }
        }
    }
}

fn top(row: usize) -> usize {
    HEAD_HEIGHT + row * ROW_HEIGHT
}
