//! Where the gate is served, where it sends requests, whom it trusts, and which policy it starts from.

use std::path::PathBuf;

use super::checks;
use super::policies::Template;
use super::providers::{Provider, STANDARD};
use super::workflow::Service;

// Whatever is left out becomes a placeholder that keeps the gate closed.
#[derive(clap::Args, Debug, Default, PartialEq)]
pub(crate) struct Answers {
    /// The host to protect, whole. With no other origin, requests go on to the server behind it
    #[arg(long, value_name = "HOST", value_parser = checks::route)]
    pub(super) route: Option<String>,
    /// Send allowed requests to this address
    #[arg(long, value_name = "URL", value_parser = checks::origin, group = "destination")]
    pub(super) origin: Option<String>,
    /// Or to this Worker, through a service binding
    #[arg(long, value_name = "WORKER", value_parser = checks::worker_name, group = "destination")]
    pub(super) service: Option<String>,
    /// Or answer them from this folder of static files
    #[arg(long, value_name = "DIR", group = "destination")]
    pub(super) assets: Option<PathBuf>,
    /// Or send them to this Workers VPC service
    #[arg(long, value_name = "ID", value_parser = checks::not_empty, group = "destination")]
    pub(super) vpc_service: Option<String>,
    #[arg(long, value_name = "NAME", value_parser = checks::provider)]
    #[arg(help = format!("Who issues the tokens: {}", Provider::names()))]
    pub(super) provider: Option<String>,
    /// The `iss` of its tokens
    #[arg(long, value_name = "URL", value_parser = checks::issuer)]
    pub(super) issuer: Option<String>,
    /// Its discovery document, where that is not under the issuer
    #[arg(long, value_name = "URL", value_parser = checks::issuer)]
    pub(super) discovery_url: Option<String>,
    /// The audience that its tokens must name
    #[arg(long, value_name = "TEXT", value_parser = checks::not_empty)]
    pub(super) audience: Option<String>,
    /// Have the gate sign browsers in at the provider
    #[arg(long)]
    pub(super) sign_in: bool,
    /// The gate's client id at the provider, for --sign-in
    #[arg(long, value_name = "ID", value_parser = checks::not_empty, requires = "sign_in")]
    pub(super) client_id: Option<String>,
    /// The policy to start from [default: starter, or whole-app with --admin or --domain]
    #[arg(long, value_name = "NAME", value_enum)]
    pub(super) template: Option<Template>,
    /// Start from an OpenAPI description instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["template", "admin", "domain"])]
    pub(super) openapi: Option<PathBuf>,
    /// Make this person an administrator. It can be repeated
    #[arg(long, value_name = "EMAIL", value_parser = checks::email)]
    pub(super) admin: Vec<String>,
    /// Let in everyone with an address at this domain. It can be repeated
    #[arg(long, value_name = "DOMAIN", value_parser = checks::domain)]
    pub(super) domain: Vec<String>,
    /// Also write a workflow that tests each pull request's policy, shows its diff, and publishes on merge
    #[arg(long, value_name = "SERVICE", value_enum)]
    pub(super) ci: Option<Service>,
    /// The gate's name as a Worker [default: the folder's name and -gate]
    #[arg(long, value_parser = checks::worker_name)]
    pub(crate) name: Option<String>,
}

impl Answers {
    pub(super) fn preset(&self) -> Option<&str> {
        self.provider.as_deref().filter(|name| *name != STANDARD.name)
    }

    pub(super) fn provider(&self) -> &'static Provider {
        Provider::all().find(|known| Some(known.name) == self.preset()).unwrap_or(&STANDARD)
    }

    pub(super) fn issuer(&self) -> Option<&str> {
        self.issuer.as_deref().or(self.provider().only_issuer())
    }

    pub(super) fn lacks_discovery_url(&self) -> bool {
        self.discovery_url.is_none() && self.provider().needs_discovery_url()
    }

    pub(super) fn audience(&self) -> Option<&str> {
        self.audience.as_deref().or(self.client_id.as_deref().filter(|_| self.provider().audience_is_client))
    }

    pub(super) fn client_id(&self) -> Option<&str> {
        self.client_id.as_deref().or(self.audience.as_deref().filter(|_| self.provider().audience_is_client))
    }

    /// Supabase gives every project's tokens the same audience.
    pub(super) fn lacks_audience(&self) -> bool {
        self.audience().is_none() && self.preset() != Some("supabase")
    }

    pub(super) fn has_binding(&self) -> bool {
        self.service.is_some() || self.assets.is_some() || self.vpc_service.is_some()
    }

    pub(super) fn has_members(&self) -> bool {
        !self.admin.is_empty() || !self.domain.is_empty()
    }

    pub(super) fn template(&self) -> Template {
        self.template.unwrap_or(if self.has_members() { Template::WholeApp } else { Template::Starter })
    }

    /// The settings that are placeholders.
    pub(super) fn missing(&self) -> Vec<&'static str> {
        let each = [
            ("ORIGIN", self.origin.is_none() && self.route.is_none() && !self.has_binding()),
            ("issuer", self.issuer().is_none()),
            ("discovery_url", self.lacks_discovery_url()),
            ("audience", self.lacks_audience()),
            ("client_id", self.sign_in && self.client_id().is_none()),
        ];
        each.into_iter().filter_map(|(name, missing)| missing.then_some(name)).collect()
    }
}
