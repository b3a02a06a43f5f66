//! One sweep's page: its figure, its points and its downloads.

use common::report::SweepReport;

use super::download;
use super::html::{link, progress_bar, sweep_address};
use crate::figure::{Figure, Format, Page};
use crate::forecast::Forecast;
use crate::render::point::Rate;
use crate::render::results::{self, Detail};
use crate::render::{crossings, escape};

const FIGURE_FILES: [(&str, &str); 4] =
    [("pdf", "PDF"), ("tex", "pgfplots"), ("svg", "SVG"), ("png", "PNG")];

/// `root` is the first page's address.
pub fn content(sweep: &SweepReport, rate: Rate, root: &str) -> String {
    let (address, forecast) = (sweep_address(root, &sweep.name), Forecast::new(sweep));
    let file_link = |file: &str, text: &str| link(&format!("{address}/download/{file}"), text);
    let choices =
        [(Rate::Ber, ""), (Rate::Fer, "/fer")].map(|(choice, path)| match choice == rate {
            true => format!("<b>{}</b>", choice.name()),
            false => link(&format!("{address}{path}"), choice.name()),
        });
    let figures = Figure::of_sweeps(std::slice::from_ref(sweep), rate).into_iter().map(|figure| {
        let stem = download::figure_stem(&figure, rate);
        let links =
            FIGURE_FILES.map(|(extension, text)| file_link(&format!("{stem}.{extension}"), text));
        let svg = Format::Svg.write(&figure, &Page::SCREEN).unwrap_or_default();
        format!(
            "<figure>{}</figure><p>This figure as {}</p>",
            String::from_utf8_lossy(&svg),
            links.join(", ")
        )
    });
    let tables =
        sweep.curves.iter().zip(&forecast.points).enumerate().map(|(index, (curve, forecasts))| {
            let traceback =
                results::traceback(curve).into_iter().flatten().map(|line| escape(&line));
            format!(
                "<h3>{}</h3>{}<pre>{}</pre><p>{}</p>",
                escape(&results::heading(curve)),
                results::points(sweep, curve, forecasts, Detail::Full).to_html(),
                traceback.collect::<Vec<_>>().join("\n"),
                file_link(&download::trace_name(index), "AFF3CT trace")
            )
        });
    let rankings = crossings::tables(sweep).into_iter();
    let rankings =
        rankings.map(|(title, table)| format!("<h3>{}</h3>{}", escape(&title), table.to_html()));
    let (ended, total) = results::points_ended(sweep);
    format!(
        "<p>{}</p><h2>{}</h2><p{}>{} {ended} of {total} points have ended; {}</p>\
         <p>Show {}. Download {}</p><section><div>{}</div><div>{}<p>{}</p></div></section>",
        link(root, "All sweeps"),
        escape(&sweep.name),
        if sweep.waiting.is_some() { " class=\"alert\"" } else { "" },
        progress_bar((ended, total)),
        escape(&results::state(sweep, &forecast)),
        choices.join(" or "),
        download::RESULTS.map(|(file, text)| file_link(file, text)).join(", "),
        figures.collect::<String>(),
        rankings.chain(tables).collect::<String>(),
        if results::has_estimates(sweep) { results::ESTIMATE_NOTE } else { "" },
    )
}
