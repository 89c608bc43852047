//! One template of a spec, with the name of its field for error messages.

use crate::api::{StringMap, Templated, TemplatingStrategy};
use crate::problem::Problem;
use crate::template;
use crate::template::Template;

const USER_CONTEXT: [&str; 4] = ["sandboxName", "sandboxId", "imsOrgId", "client"];

/// A template or constant, and where in the spec it stands.
pub struct TemplateSource<'a> {
    pub field: String,
    text: &'a str,
    is_constant: bool,
}

impl<'a> TemplateSource<'a> {
    pub fn pebble(field: impl Into<String>, text: &'a str) -> Self {
        Self {
            field: field.into(),
            text,
            is_constant: !text.contains('{'),
        }
    }

    pub fn constant(field: impl Into<String>, text: &'a str) -> Self {
        Self {
            field: field.into(),
            text,
            is_constant: true,
        }
    }

    pub fn templated(field: impl Into<String>, templated: &'a Templated) -> Self {
        let source = Self::pebble(field, &templated.value);
        let is_constant = source.is_constant
            || templated.templating_strategy == Some(TemplatingStrategy::Constant);
        Self {
            is_constant,
            ..source
        }
    }

    /// Each entry of a map of templates.
    pub fn entries(
        field: &str,
        map: Option<&'a StringMap>,
    ) -> impl Iterator<Item = (&'a str, Self)> {
        map.into_iter()
            .flatten()
            .map(move |(key, text)| (key.as_str(), Self::pebble(format!("{field}[{key}]"), text)))
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn is_constant(&self) -> bool {
        self.is_constant
    }

    /// The paths in the context that it may read.
    pub fn reads(&self) -> Vec<Vec<String>> {
        self.parse()
            .ok()
            .flatten()
            .map(|template| template.reads())
            .unwrap_or_default()
    }

    pub(super) fn parse(&self) -> Result<Option<Template>, Problem> {
        if self.is_constant {
            return Ok(None);
        }
        Template::parse(self.text)
            .map(Some)
            .map_err(|error| self.problem(&error))
    }

    /// Pebble prints an unknown name as nothing, which in a request is an empty password.
    pub(super) fn check(&self) -> Result<(), Problem> {
        let Some(template) = self.parse()? else {
            return Ok(());
        };
        let Some(unknown) = template
            .reads()
            .into_iter()
            .find(|path| !self.is_known(path))
        else {
            return Ok(());
        };
        let name = unknown.join(".");
        let known =
            "authData.*, response.* and userContext.{sandboxName, sandboxId, imsOrgId, client}";
        Err(Problem::invalid(
            &self.field,
            format!("there is no {name}. A template sees {known}, and names are case-sensitive."),
        ))
    }

    fn is_known(&self, path: &[String]) -> bool {
        let Some(root) = path.first() else {
            return true;
        };
        let is_in_context = match root.as_str() {
            "authData" | "response" | "loop" => true,
            "userContext" => path
                .get(1)
                .is_none_or(|name| USER_CONTEXT.contains(&name.as_str())),
            _ => false,
        };
        is_in_context || self.declares(root)
    }

    /// Whether the template introduces this variable with `set` or `for`.
    fn declares(&self, name: &str) -> bool {
        let words = self.text.split(|c: char| !c.is_alphanumeric() && c != '_');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        words
            .windows(2)
            .any(|pair| pair == ["set", name] || pair == ["for", name])
    }

    pub(super) fn problem(&self, error: &template::Error) -> Problem {
        match error.missing_value() {
            Some(name) => Problem::missing(&self.field, vec![name.to_owned()]),
            None => Problem::invalid(&self.field, error),
        }
    }
}
