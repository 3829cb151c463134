//! The exchanges with a provider. Its metadata and keys are read anew each time,
//! so a key that it has brought in, or withdrawn, counts at once.

use std::io;

use anyhow::{Context, anyhow, ensure};
use openidconnect::{
    AuthType, AuthorizationCode, CsrfToken, EndpointMaybeSet, EndpointNotSet, EndpointSet,
    HttpRequest, HttpResponse, Nonce, PkceCodeChallenge, PkceCodeVerifier, RequestTokenError,
    Scope, TokenResponse,
    core::{CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreProviderMetadata},
};
use serde::{Deserialize, Serialize};

use super::providers::{Provider, is_protected};
use crate::{db::identity::providers::Identity, input};

const ANSWER_BYTES: usize = 1024 * 1024;
/// The standard's own limit.
const SUBJECT_BYTES: usize = 255;

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// Ties the provider's answer to the request that Remit made.
#[derive(Serialize, Deserialize)]
pub struct Proof {
    nonce: String,
    verifier: String,
}

/// The address to send the browser to, the state that it will come back with, and the proof to
/// keep.
pub async fn authorization_url(provider: &Provider) -> anyhow::Result<(String, String, Proof)> {
    let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
    let (url, state, nonce) = discover(provider)
        .await?
        .authorize_url(
            CoreAuthenticationFlow::AuthorizationCode,
            CsrfToken::new_random,
            Nonce::new_random,
        )
        .add_scopes(["profile", "email"].map(|scope| Scope::new(scope.into())))
        .set_pkce_challenge(challenge)
        .url();
    ensure!(
        is_protected(&url),
        "its authorization endpoint is not an https address"
    );
    let proof = Proof {
        nonce: nonce.secret().clone(),
        verifier: verifier.secret().clone(),
    };
    Ok((url.into(), state.secret().clone(), proof))
}

/// Trades the code for an ID token, and checks its signature, issuer, audience, expiry and nonce.
pub async fn redeem(
    provider: &Provider,
    code: &str,
    issuer: Option<&str>,
    proof: &Proof,
) -> anyhow::Result<Identity> {
    ensure!(
        issuer.is_none_or(|issuer| issuer == provider.issuer()),
        "the answer names another issuer"
    );
    let client = discover(provider).await?;
    let exchange = client.exchange_code(AuthorizationCode::new(code.into()))?;
    let tokens = exchange
        .set_pkce_verifier(PkceCodeVerifier::new(proof.verifier.clone()))
        .request_async(&|request| fetch(provider, request))
        .await
        .map_err(|error| match error {
            // The parser's complaint could quote a token.
            RequestTokenError::Parse(..) => {
                anyhow!("its token endpoint gave an answer that cannot be read")
            }
            other => other.into(),
        })?;
    let token = tokens.id_token().context("it sent no ID token")?;
    let claims = token.claims(
        &client.id_token_verifier(),
        &Nonce::new(proof.nonce.clone()),
    )?;
    let subject = claims.subject().as_str();
    ensure!(
        (1..=SUBJECT_BYTES).contains(&subject.len()) && !subject.contains('\0'),
        "the subject is malformed"
    );
    let known_as = claims
        .email()
        .map(|email| email.as_str())
        .or(claims.preferred_username().map(|name| name.as_str()));
    Ok(Identity {
        issuer: provider.issuer().into(),
        subject: subject.into(),
        known_as: known_as.and_then(|text| input::name(text).ok()),
    })
}

async fn discover(provider: &Provider) -> anyhow::Result<Client> {
    let metadata = CoreProviderMetadata::discover_async(provider.issuer.clone(), &|request| {
        fetch(provider, request)
    })
    .await?;
    let takes_basic = metadata
        .token_endpoint_auth_methods_supported()
        .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
    Ok(CoreClient::from_provider_metadata(
        metadata,
        provider.client_id.clone(),
        provider.client_secret.clone(),
    )
    .set_auth_type(if takes_basic {
        AuthType::BasicAuth
    } else {
        AuthType::RequestBody
    })
    .set_redirect_uri(provider.callback.clone()))
}

/// The library's own client would read an answer of any length.
async fn fetch(provider: &Provider, request: HttpRequest) -> io::Result<HttpResponse> {
    let request = reqwest::Request::try_from(request).map_err(io::Error::other)?;
    if !is_protected(request.url()) {
        return Err(io::Error::other(
            "one of its endpoints is not an https address",
        ));
    }
    let mut answer = provider
        .http
        .execute(request)
        .await
        .map_err(io::Error::other)?;
    let mut response = HttpResponse::new(Vec::new());
    *response.status_mut() = answer.status();
    *response.headers_mut() = answer.headers().clone();
    while let Some(piece) = answer.chunk().await.map_err(io::Error::other)? {
        response.body_mut().extend_from_slice(&piece);
        if response.body().len() > ANSWER_BYTES {
            return Err(io::Error::other("its answer is larger than 1 MiB"));
        }
    }
    Ok(response)
}
