//! Asks on the terminal for what the flags left out.

use std::io::{self, Write};

use clap::ValueEnum;

use super::policies::Template;
use super::providers::Provider;
use super::{Answers, checks};
use crate::failure::printable;
use crate::host::path;

struct Terminal<'a> {
    input: &'a mut dyn Iterator<Item = io::Result<String>>,
    output: &'a mut dyn Write,
}

impl Answers {
    /// Flags that make a working gate get no questions, so that a documented command runs as written.
    pub(crate) fn ask(
        &mut self,
        has_policy: bool,
        input: &mut impl Iterator<Item = io::Result<String>>,
        output: &mut impl Write,
    ) -> io::Result<()> {
        if self.missing().is_empty() {
            return Ok(());
        }
        writeln!(output, "Leave an answer empty to fill it in later.")?;
        let terminal = &mut Terminal { input, output };
        self.ask_where(terminal)?;
        self.ask_provider(terminal)?;
        if has_policy || self.openapi.is_some() { Ok(()) } else { self.ask_policy(terminal) }
    }

    fn ask_where(&mut self, terminal: &mut Terminal<'_>) -> io::Result<()> {
        if self.route.is_some() {
            return Ok(());
        }
        self.route = terminal.ask("The host to protect (such as app.example.com)", checks::route)?;
        if self.origin.is_some() || self.has_binding() {
            return Ok(());
        }
        let question = match self.route {
            Some(_) => {
                "Origin (empty for the server behind that host; or a URL, a Worker's name, or ./FOLDER)"
            }
            None => "Origin (your app's URL, the name of its Worker, or ./FOLDER of static files)",
        };
        let is_folder = |text: &str| text.starts_with('.') || path::is_absolute(&path::from_text(text));
        let any = |text: &str| match text {
            _ if is_folder(text) => Ok(text.to_owned()),
            _ if text.contains([':', '.']) => checks::origin(text),
            _ => checks::worker_name(text),
        };
        match terminal.ask(question, any)? {
            Some(folder) if is_folder(&folder) => self.assets = Some(path::from_text(&folder)),
            Some(url) if url.contains(':') => self.origin = Some(url),
            name => self.service = name,
        }
        Ok(())
    }

    fn ask_provider(&mut self, terminal: &mut Terminal<'_>) -> io::Result<()> {
        if self.provider.is_none() {
            self.provider = terminal.ask(&format!("Provider ({})", Provider::names()), checks::provider)?;
        }
        if self.issuer().is_none() {
            self.issuer = terminal.ask(&format!("Issuer ({})", self.provider().issuer), checks::issuer)?;
        }
        if self.lacks_discovery_url() {
            self.discovery_url = terminal.ask("Discovery document (the user flow's URL)", checks::issuer)?;
        }
        if !self.sign_in {
            self.sign_in =
                terminal.ask("Should the gate sign browsers in there? (y/N)", yes_or_no)? == Some(true);
        }
        if self.sign_in && self.client_id().is_none() {
            self.client_id =
                terminal.ask("Client id (of a web application at the provider)", checks::not_empty)?;
        }
        if self.lacks_audience() {
            self.audience =
                terminal.ask(&format!("Audience ({})", self.provider().audience), checks::not_empty)?;
        }
        Ok(())
    }

    fn ask_policy(&mut self, terminal: &mut Terminal<'_>) -> io::Result<()> {
        if self.template.is_none() && !self.has_members() {
            let question = "Policy (whole-app protects everything for one role; empty for starter, with a rule for each route)";
            self.template = terminal.ask(question, template)?;
        }
        if self.template == Some(Template::WholeApp) && !self.has_members() {
            self.admin.extend(terminal.ask("An administrator's e-mail address", checks::email)?);
            self.domain.extend(
                terminal.ask("A domain whose people all get in (such as example.com)", checks::domain)?,
            );
        }
        Ok(())
    }
}

impl Terminal<'_> {
    fn ask<T>(&mut self, question: &str, check: impl Fn(&str) -> Result<T, String>) -> io::Result<Option<T>> {
        loop {
            write!(self.output, "{question}: ")?;
            self.output.flush()?;
            let line = self.input.next().transpose()?.unwrap_or_default();
            if line.trim().is_empty() {
                return Ok(None);
            }
            match check(line.trim()) {
                Ok(answer) => return Ok(Some(answer)),
                Err(problem) => writeln!(self.output, "  {}", printable(&problem))?,
            }
        }
    }
}

fn yes_or_no(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "y" | "yes" => Ok(true),
        "n" | "no" => Ok(false),
        _ => Err("answer y or n".into()),
    }
}

fn template(text: &str) -> Result<Template, String> {
    Template::from_str(text, true).map_err(|_| {
        let values = Template::value_variants().iter().filter_map(Template::to_possible_value);
        let names: Vec<String> = values.map(|value| value.get_name().into()).collect();
        format!("it must be one of {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn asked(mut answers: Answers, typed: &str) -> (Answers, String) {
        let mut shown = Vec::new();
        answers.ask(false, &mut io::BufRead::lines(typed.as_bytes()), &mut shown).unwrap();
        (answers, String::from_utf8(shown).unwrap())
    }

    #[test]
    fn a_bad_answer_is_explained_and_asked_for_again() {
        let typed = "\nhttp://app.example\nhttps://app.example\r\nocta\nOkta\nhttps://id.example\nperhaps\nn\napi://default\n";
        let (answers, shown) = asked(Answers::default(), typed);
        let expected = Answers {
            origin: Some("https://app.example".into()),
            provider: Some("okta".into()),
            issuer: Some("https://id.example".into()),
            audience: Some("api://default".into()),
            ..Answers::default()
        };
        assert_eq!(answers, expected);
        for explanation in ["must use https", "did you mean `okta`?", "answer y or n"] {
            assert!(shown.contains(explanation), "{shown}");
        }
    }

    #[test]
    fn a_route_sign_in_and_members_are_asked_for() {
        let typed = "https://App.example.com/\n\n\nhttps://id.example\ny\nweb\nwhole-app\nAnn@corp.example\n@corp.example\n";
        let expected = Answers {
            route: Some("app.example.com".into()),
            issuer: Some("https://id.example".into()),
            sign_in: true,
            client_id: Some("web".into()),
            template: Some(Template::WholeApp),
            admin: vec!["ann@corp.example".into()],
            domain: vec!["corp.example".into()],
            ..Answers::default()
        };
        assert_eq!(asked(Answers::default(), typed).0, expected);
        assert!(expected.missing().is_empty());
    }

    #[test]
    fn a_bare_name_is_a_worker_and_the_end_of_input_leaves_placeholders() {
        let (answers, _) = asked(Answers::default(), "\nshop\n");
        assert_eq!(
            (answers.service.as_deref(), answers.missing()),
            (Some("shop"), vec!["issuer", "audience"])
        );
        assert_eq!(asked(Answers::default(), "\n./public\n").0.assets, Some("./public".into()));
    }

    #[test]
    fn what_a_flag_gave_is_not_asked_for() {
        let given = Answers {
            route: Some("app.example.com".into()),
            provider: Some("supabase".into()),
            template: Some(Template::Starter),
            ..Answers::default()
        };
        let (answers, shown) = asked(given, "https://id.example/auth/v1\n");
        assert!(answers.missing().is_empty());
        assert!(shown.contains("later.\nIssuer (https://REF.supabase.co/auth/v1): Should"), "{shown}");
        assert!(shown.ends_with("(y/N): "), "{shown}");
    }
}
