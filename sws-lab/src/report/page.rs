//! A page of cards.

use super::Plot;

/// Text made safe for HTML, inside a tag or an attribute. [`Page`] and [`Plot`] do this themselves.
pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_owned(), |text, (special, entity)| text.replace(*special, entity))
}

/// A duration as `7 h 05 min`, or as `12.5 min` below an hour.
pub fn duration_text(minutes: f64) -> String {
    let whole = minutes.round() as u64;
    match whole {
        ..60 => format!("{} min", (minutes * 10.0).round() / 10.0),
        _ => format!("{} h {:02} min", whole / 60, whole % 60),
    }
}

/// An HTML page, written from top to bottom.
#[derive(Clone, Debug)]
pub struct Page {
    html: String,
    in_section: bool,
}

impl Page {
    /// A page with this heading.
    pub fn new(title: &str) -> Self {
        let (title, style) = (escape(title), include_str!("style.css"));
        let html = format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>\n<h1>{title}</h1>\n"
        );
        Self { html, in_section: false }
    }

    pub(super) fn markup(&mut self, html: &str) -> &mut Self {
        self.html.extend([html, "\n"]);
        self
    }

    /// A paragraph.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.markup(&format!("<p>{}</p>", escape(text)))
    }

    /// A paragraph that stands out.
    pub fn warning(&mut self, text: &str) -> &mut Self {
        let mut letters = text.chars();
        let sentence: String =
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        self.markup(&format!("<p class=\"warning\">{}</p>", escape(&sentence)))
    }

    /// A row of headline figures, each a value and its name.
    pub fn figures(&mut self, figures: &[(impl AsRef<str>, &str)]) -> &mut Self {
        let tiles = figures.iter().map(|(value, name)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(name), escape(value.as_ref()))
        });
        self.end_section().markup(&format!("<dl>{}</dl>", tiles.collect::<String>()))
    }

    /// Begins a card as wide as the page, which holds what follows.
    pub fn section(&mut self, heading: &str) -> &mut Self {
        self.begin_section("whole", heading)
    }

    /// Begins a card that shares its row with another.
    pub fn half_section(&mut self, heading: &str) -> &mut Self {
        self.begin_section("half", heading)
    }

    fn begin_section(&mut self, class: &str, heading: &str) -> &mut Self {
        self.end_section().in_section = true;
        self.markup(&format!("<section class=\"{class}\"><h2>{}</h2>", escape(heading)))
    }

    fn end_section(&mut self) -> &mut Self {
        if std::mem::take(&mut self.in_section) { self.markup("</section>") } else { self }
    }

    /// A table, whose `headings` may be empty.
    pub fn table<Row>(&mut self, headings: &[&str], rows: impl IntoIterator<Item = Row>) -> &mut Self
    where
        Row: IntoIterator<Item: AsRef<str>>,
    {
        fn row(tag: &str, cells: impl IntoIterator<Item: AsRef<str>>) -> String {
            let cells = cells.into_iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell.as_ref())));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        }
        let head = if headings.is_empty() {
            String::new()
        } else {
            format!("<thead>{}</thead>", row("th", headings))
        };
        let body: String = rows.into_iter().map(|cells| row("td", cells)).collect();
        self.markup(&format!("<div class=\"scroll\"><table>{head}<tbody>\n{body}</tbody></table></div>"))
    }

    /// A plot.
    pub fn plot(&mut self, plot: &Plot) -> &mut Self {
        self.plots(&[plot])
    }

    /// Plots one above the other.
    pub fn plots(&mut self, plots: &[&Plot]) -> &mut Self {
        let keys: String = plots.iter().map(|plot| plot.keys_html()).collect();
        let drawings: String = plots.iter().map(|plot| plot.svg()).collect();
        self.markup(&format!("<div class=\"key\">{keys}</div>{drawings}"))
    }

    /// The whole document.
    pub fn finish(mut self) -> String {
        let version = env!("CARGO_PKG_VERSION");
        self.end_section().markup(&format!(
            "</main>\n<footer>Made by slowwave {version}, which is not a medical device.</footer>\n</body>\n</html>"
        ));
        self.html
    }
}
