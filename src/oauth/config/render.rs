//! Renders the templates of a spec.

use std::cell::OnceCell;

use serde_json::{Value, json};

use super::effective::EffectiveSpec;
use super::source::TemplateSource;
use crate::oauth::inputs::auth_data::AuthData;
use crate::problem::Problem;
use crate::template::{Context, Escape};

/// What the templates of one request or one response see.
pub struct Renderer<'a> {
    pub effective: &'a EffectiveSpec,
    pub values: &'a AuthData,
    response: Option<&'a Value>,
    /// The variables below which an absent value may not be printed.
    required: &'static [&'static str],
    // Most specs hold no template at all.
    context: OnceCell<Context>,
}

impl<'a> Renderer<'a> {
    /// Here a missing value is an error, so that it is never sent empty.
    pub fn for_request(effective: &'a EffectiveSpec, values: &'a AuthData) -> Self {
        Self {
            effective,
            values,
            response: None,
            required: &["authData"],
            context: OnceCell::new(),
        }
    }

    pub fn for_response(
        effective: &'a EffectiveSpec,
        values: &'a AuthData,
        response: &'a Value,
    ) -> Self {
        Self {
            effective,
            values,
            response: Some(response),
            required: &[],
            context: OnceCell::new(),
        }
    }

    /// A misspelt name must not publish a config file with a hole in it.
    pub fn for_secret(
        effective: &'a EffectiveSpec,
        values: &'a AuthData,
        response: &'a Value,
    ) -> Self {
        Self {
            required: &["authData"],
            ..Self::for_response(effective, values, response)
        }
    }

    #[must_use]
    pub fn requiring_response(self) -> Self {
        Self {
            required: &["authData", "response"],
            ..self
        }
    }

    pub fn render(&self, source: &TemplateSource, escape: Escape) -> Result<String, Problem> {
        let Some(template) = source.parse()? else {
            return Ok(source.text().to_owned());
        };
        template
            .render(self.context.get_or_init(|| self.context()), escape)
            .map_err(|error| source.problem(&error))
    }

    fn context(&self) -> Context {
        let context = Context::new(&json!({
            "authData": self.values.to_json(),
            "userContext": self.effective.user_context(),
            "response": self.response,
        }))
        .on(self.values.stamp);
        self.required
            .iter()
            .fold(context, |context, root| context.requiring(root))
    }
}
