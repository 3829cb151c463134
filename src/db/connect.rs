//! Reaching a PostgreSQL, from a URL as libpq users write it.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::{Context, bail};
use diesel::{ConnectionError, ConnectionResult};
use percent_encoding::percent_decode_str;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
};
use tokio_postgres::{Config, config::SslMode};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Conn;

/// Not `Debug`, since it holds the password.
#[derive(Clone)]
pub struct Target {
    config: Config,
    tls: MakeRustlsConnect,
    url: String,
}

/// The parameters that tokio-postgres does not understand, or not in full.
#[derive(Default)]
struct TlsParameters {
    mode: Option<String>,
    root: Option<String>,
    certificate: Option<String>,
    key: Option<String>,
}

impl Target {
    pub fn parse(url: &str) -> anyhow::Result<Self> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            bail!(
                "DATABASE_URL must start with postgres://, as in postgres://remit:PASSWORD@db.example.org/remit"
            );
        }
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        let mut tls = TlsParameters::default();
        let mut others = Vec::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let value = Some(percent_decode_str(value).decode_utf8_lossy().into_owned());
            match key {
                "sslmode" => tls.mode = value,
                "sslrootcert" => tls.root = value,
                "sslcert" => tls.certificate = value,
                "sslkey" => tls.key = value,
                _ => others.push(pair),
            }
        }
        let mut config: Config = format!("{address}?{}", others.join("&"))
            .parse()
            .context("DATABASE_URL is not valid")?;
        let default_mode = if tls.root.as_deref() == Some("system") {
            "verify-full"
        } else {
            "prefer"
        };
        let (mode, check) = match tls.mode.as_deref().unwrap_or(default_mode) {
            "disable" => (SslMode::Disable, Check::Nothing),
            "allow" | "prefer" => (SslMode::Prefer, Check::Nothing),
            "require" if tls.root.is_none() => (SslMode::Require, Check::Nothing),
            "require" | "verify-ca" => (SslMode::Require, Check::Authority),
            "verify-full" => (SslMode::Require, Check::AuthorityAndName),
            other => bail!(
                "sslmode={other} is unknown. Use disable, prefer, require, verify-ca or verify-full"
            ),
        };
        config.ssl_mode(mode).application_name("remit");
        // Without these, a database that vanishes from the network would be waited for for hours.
        config
            .keepalives_idle(Duration::from_secs(10))
            .tcp_user_timeout(Duration::from_secs(10));
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(Duration::from_secs(10));
        }
        Ok(Self {
            config,
            tls: MakeRustlsConnect::new(client_config(&tls, check)?),
            url: url.into(),
        })
    }

    pub fn socket(directory: &Path, database: &str) -> anyhow::Result<Self> {
        let directory = directory.to_string_lossy();
        let host =
            percent_encoding::utf8_percent_encode(&directory, percent_encoding::NON_ALPHANUMERIC);
        Self::parse(&format!(
            "postgres://remit@{host}:5432/{database}?sslmode=disable"
        ))
    }

    /// The URL as given but without its password, and that password: for PostgreSQL's own programs.
    pub fn url_and_password(&self) -> (String, Option<String>) {
        let (address, query) = self.url.split_once('?').unwrap_or((&self.url, ""));
        let (scheme, rest) = address.split_once("://").unwrap_or_default();
        let rest = match rest.split_once('@') {
            Some((credentials, host)) => format!(
                "{}@{host}",
                credentials.split(':').next().unwrap_or_default()
            ),
            None => rest.to_owned(),
        };
        let query: Vec<&str> = query
            .split('&')
            .filter(|pair| !pair.starts_with("password="))
            .collect();
        let url = format!("{scheme}://{rest}?{}", query.join("&"))
            .trim_end_matches('?')
            .to_owned();
        (
            url,
            self.config
                .get_password()
                .map(|password| String::from_utf8_lossy(password).into_owned()),
        )
    }

    pub async fn connect(&self) -> ConnectionResult<Conn> {
        let (client, connection) =
            self.config
                .connect(self.tls.clone())
                .await
                .map_err(|error| {
                    ConnectionError::BadConnection(format!("{:#}", anyhow::Error::from(error)))
                })?;
        Conn::try_from_client_and_connection(client, connection).await
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Check {
    Nothing,
    Authority,
    AuthorityAndName,
}

fn client_config(tls: &TlsParameters, check: Check) -> anyhow::Result<ClientConfig> {
    #[expect(
        deprecated,
        reason = "ring builds with a plain C compiler, which keeps `cargo install` simple"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let authority = if check == Check::Nothing {
        None
    } else {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match tls.root.as_deref() {
            None | Some("system") => rustls_native_certs::load_native_certs().certs,
            Some(path) => certificates(path)?,
        });
        let verifier =
            WebPkiServerVerifier::builder_with_provider(Arc::new(roots), Arc::clone(&provider))
                .build();
        Some(verifier.context(
            "there is no certificate authority to check the database with. Set sslrootcert",
        )?)
    };
    let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier {
            check,
            authority,
            provider,
        }));
    Ok(match (&tls.certificate, &tls.key) {
        (Some(certificate), Some(key)) => builder.with_client_auth_cert(
            certificates(certificate)?,
            PrivateKeyDer::from_pem_file(key)
                .with_context(|| format!("cannot read the key in {key}"))?,
        )?,
        (None, None) => builder.with_no_client_auth(),
        _ => bail!("DATABASE_URL needs both sslcert and sslkey, or neither"),
    })
}

fn certificates(path: &str) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .with_context(|| format!("cannot read the certificates in {path}"))
}

/// Checks as much of the server's certificate as the `sslmode` asks for, like libpq.
#[derive(Debug)]
struct Verifier {
    check: Check,
    authority: Option<Arc<WebPkiServerVerifier>>,
    provider: Arc<CryptoProvider>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(authority) = &self.authority else {
            return Ok(ServerCertVerified::assertion());
        };
        match authority.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            Err(rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) if self.check == Check::Authority => Ok(ServerCertVerified::assertion()),
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider
            .signature_verification_algorithms
            .supported_schemes()
    }
}
