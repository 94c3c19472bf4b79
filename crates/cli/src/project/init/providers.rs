//! What `init` says about each identity provider.

pub(super) struct Provider {
    pub(super) name: &'static str,
    /// What its issuer and audience look like.
    pub(super) issuer: &'static str,
    pub(super) audience: &'static str,
    /// Whether the audience is usually the id of the client that signs browsers in.
    pub(super) audience_is_client: bool,
}

const fn known(name: &'static str, issuer: &'static str, audience: &'static str) -> Provider {
    Provider { name, issuer, audience, audience_is_client: false }
}

impl Provider {
    const fn for_client(self) -> Self {
        Self { audience_is_client: true, ..self }
    }

    /// Where all its customers share one.
    pub(super) fn only_issuer(&self) -> Option<&'static str> {
        matches!(self.name, "github-actions" | "google").then_some(self.issuer)
    }

    pub(super) fn needs_discovery_url(&self) -> bool {
        self.name == "azure-b2c"
    }

    /// Whether its tokens never say that an address is verified, so that `[members]` needs `trust_email`.
    pub(super) fn is_silent_on_email(&self) -> bool {
        matches!(self.name, "azure-b2c" | "cloudflare-access" | "entra")
    }

    pub(super) fn all() -> impl Iterator<Item = &'static Self> + Clone {
        PRESETS.iter().chain([&STANDARD])
    }

    pub(super) fn names() -> String {
        let presets: Vec<_> = PRESETS.iter().map(|known| known.name).collect();
        format!("{}, or {} for any other", presets.join(", "), STANDARD.name)
    }
}

/// Any provider with OpenID Connect discovery.
pub(super) const STANDARD: Provider =
    known("oidc", "the `iss` of its tokens", "the `aud` of its tokens").for_client();

const PRESETS: &[Provider] = &[
    known("auth0", "https://TENANT.auth0.com/", "the API's identifier"),
    known("authentik", "https://HOST/application/o/SLUG/", "the client's id").for_client(),
    known("azure-b2c", "https://TENANT.b2clogin.com/TENANT_ID/v2.0/", "the application's id").for_client(),
    known("clerk", "the Frontend API URL", "your site's origin"),
    known("cloudflare-access", "https://TEAM.cloudflareaccess.com", "the application's AUD tag"),
    known("cognito", "https://cognito-idp.REGION.amazonaws.com/POOL", "the app client's id").for_client(),
    known("entra", "https://login.microsoftonline.com/TENANT_ID/v2.0", "the API's client id").for_client(),
    known("firebase", "https://securetoken.google.com/PROJECT", "PROJECT"),
    known("github-actions", "https://token.actions.githubusercontent.com", "one that your workflows ask for"),
    known("google", "https://accounts.google.com", "the OAuth client's id").for_client(),
    known("keycloak", "https://HOST/realms/REALM", "the client's id").for_client(),
    known("okta", "https://ORG.okta.com/oauth2/SERVER", "the authorization server's audience"),
    known("supabase", "https://REF.supabase.co/auth/v1", "authenticated"),
    known("workos", "https://api.workos.com/user_management/CLIENT_ID", "the client's id").for_client(),
    known("zitadel", "the instance's URL", "the project's id"),
];

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_providers_on_offer_are_the_presets_that_the_gate_has() {
        let error = edgegate_token::Issuers::parse(&json!([{ "preset": "none" }]), |_| None).unwrap_err();
        let error = error.to_string();
        let mut presets: Vec<_> = error.split_once("one of ").unwrap().1.split(", ").collect();
        presets.sort_unstable();
        assert_eq!(PRESETS.iter().map(|known| known.name).collect::<Vec<_>>(), presets);
    }
}
