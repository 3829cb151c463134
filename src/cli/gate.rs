//! `remit gate`.

use std::{env, path::PathBuf};

use anyhow::{Context, bail};
use remit_gate::{
    Gate, Settings, Source, is_loopback,
    signing::{DEFAULT_REGION, Signer},
};
use url::Url;

use super::serve::{Socket, origin_only};

#[derive(clap::Args)]
#[command(
    after_help = "The gate's token goes in REMIT_GATE_TOKEN. Remit shows it when the storage is registered."
)]
pub struct Options {
    /// Where Remit is, such as https://remit.example.org
    #[arg(long, env = "REMIT_GATE_REMIT", value_name = "URL", value_parser = origin_only)]
    remit: Url,
    /// The address and port to listen on.
    #[arg(
        long,
        env = "REMIT_GATE_LISTEN",
        value_name = "ADDRESS",
        default_value = "127.0.0.1:9000"
    )]
    listen: String,
    #[command(flatten)]
    source: SourceOptions,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct SourceOptions {
    /// Serve this directory, which stands for the storage's prefix.
    #[arg(long, env = "REMIT_GATE_DIRECTORY", value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Serve from this S3 service, with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and, if need be,
    /// AWS_SESSION_TOKEN and AWS_REGION.
    #[arg(long, env = "REMIT_GATE_UPSTREAM", value_name = "URL", value_parser = origin_only)]
    upstream: Option<Url>,
}

fn variable(name: &str) -> Option<String> {
    env::var(name)
        .ok()
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty())
}

impl SourceOptions {
    fn source(self) -> anyhow::Result<Source> {
        let required = |name| variable(name).with_context(|| format!("--upstream needs {name}"));
        match (self.directory, self.upstream) {
            (Some(directory), _) => Ok(Source::Directory(directory)),
            (None, Some(url)) => {
                let region = variable("AWS_REGION").or_else(|| variable("AWS_DEFAULT_REGION"));
                let signer = Signer {
                    access_key_id: required("AWS_ACCESS_KEY_ID")?,
                    secret_access_key: required("AWS_SECRET_ACCESS_KEY")?,
                    session_token: variable("AWS_SESSION_TOKEN"),
                    region: region.unwrap_or_else(|| DEFAULT_REGION.into()),
                };
                Ok(Source::Upstream(url, signer))
            }
            (None, None) => bail!("give --directory or --upstream"),
        }
    }
}

/// On threads of its own, since checksums and copying use every core.
pub fn run(options: Options) -> anyhow::Result<()> {
    let token = variable("REMIT_GATE_TOKEN").context(
        "set REMIT_GATE_TOKEN to the token that Remit showed when the storage was registered",
    )?;
    if options.remit.scheme() == "http" && !is_loopback(&options.remit) {
        tracing::warn!(
            "the token, keys and decisions will cross the network in the clear; use https for --remit"
        );
    }
    let settings = Settings {
        remit: options.remit,
        token,
        source: options.source.source()?,
    };
    tokio::runtime::Runtime::new()?.block_on(async {
        let Socket {
            listener,
            address,
            signals,
        } = Socket::bind(&options.listen)?;
        let gate = Gate::open(settings).await?;
        println!(
            "The gate for {} is listening on http://{address}",
            gate.prefix()
        );
        gate.serve(listener, signals.received()).await
    })
}
