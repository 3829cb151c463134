//! Pooled connections, and transactions that roll back when dropped.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
    time::Duration,
};

use diesel_async::{
    AsyncPgConnection, SimpleAsyncConnection,
    pooled_connection::{
        AsyncDieselConnectionManager, ManagerConfig, RecyclingMethod, deadpool as pooled,
    },
};
use futures_util::FutureExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::connect::Target;
use crate::error::{Error, Result};

pub type Conn = AsyncPgConnection;

const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(3);
const WAIT_FOR_TURN: Duration = Duration::from_secs(15);
/// Past this, a request is turned away at once instead of lengthening the queue.
const MOST_WAITING: usize = 256;

/// Compiling plans costs more than any query here takes. Most pages are in memory, so an index is
/// cheaper than PostgreSQL assumes. And no request may hold the others up for long.
const SESSION_SETTINGS: &str = "SET jit = off; SET random_page_cost = 1.1; SET max_parallel_workers_per_gather = 0; \
                                SET statement_timeout = '30s'; SET lock_timeout = '15s'; \
                                SET idle_in_transaction_session_timeout = '120s'";

#[derive(Clone)]
pub struct Pool {
    connections: pooled::Pool<Conn>,
    /// Changes queue for their locks with a connection in hand, so they get only half of them.
    changes: Arc<Semaphore>,
}

impl Pool {
    pub fn new(target: &Target, size: usize) -> anyhow::Result<Self> {
        let target = target.clone();
        let mut config = ManagerConfig::default();
        config.recycling_method = RecyclingMethod::Fast;
        config.custom_setup = Box::new(move |_| {
            let target = target.clone();
            async move {
                let mut conn = target.connect().await?;
                conn.batch_execute(SESSION_SETTINGS)
                    .await
                    .map_err(diesel::ConnectionError::CouldntSetupConfiguration)?;
                Ok(conn)
            }
            .boxed()
        });
        let pool = pooled::Pool::builder(AsyncDieselConnectionManager::new_with_config("", config))
            .max_size(size)
            // The connection used last has its plans and memory warm.
            .queue_mode(deadpool::managed::QueueMode::Lifo)
            .wait_timeout(Some(WAIT_FOR_CONNECTION))
            .create_timeout(Some(WAIT_FOR_CONNECTION))
            .runtime(deadpool::Runtime::Tokio1)
            .build()?;
        Ok(Self {
            connections: pool,
            changes: Arc::new(Semaphore::new(size.div_ceil(2))),
        })
    }

    pub async fn get(&self) -> Result<pooled::Object<Conn>> {
        if self.status().waiting >= MOST_WAITING {
            return Err(Error::unavailable(anyhow::anyhow!(
                "too many requests are waiting for the database"
            )));
        }
        self.connections.get().await.map_err(Error::unavailable)
    }

    /// A connection that has not done its work in time is closed, since it may never answer.
    pub async fn within<T>(
        &self,
        limit: Duration,
        work: impl AsyncFnOnce(&mut Conn) -> Result<T>,
    ) -> Result<T> {
        let mut conn = self.get().await?;
        tokio::time::timeout(limit, work(&mut conn))
            .await
            .unwrap_or_else(|late| {
                drop(pooled::Object::take(conn));
                Err(Error::unavailable(late))
            })
    }

    pub fn status(&self) -> deadpool::Status {
        self.connections.status()
    }

    /// Sees one state of the database throughout.
    pub async fn snapshot(&self) -> Result<Transaction> {
        self.begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", None)
            .await
    }

    /// Sees what others commit, as it must once it has waited for their lock.
    pub async fn transaction(&self) -> Result<Transaction> {
        let turn =
            tokio::time::timeout(WAIT_FOR_TURN, Arc::clone(&self.changes).acquire_owned()).await;
        let turn = turn.map_err(Error::unavailable)?.map_err(Error::internal)?;
        self.begin("BEGIN ISOLATION LEVEL READ COMMITTED", Some(turn))
            .await
    }

    async fn begin(
        &self,
        statement: &str,
        turn: Option<OwnedSemaphorePermit>,
    ) -> Result<Transaction> {
        let mut transaction = Transaction {
            conn: Some(self.get().await?),
            turn,
        };
        transaction.batch_execute(statement).await?;
        Ok(transaction)
    }
}

/// Rolls back unless committed, also when the request is cancelled midway.
pub struct Transaction {
    conn: Option<pooled::Object<Conn>>,
    turn: Option<OwnedSemaphorePermit>,
}

impl Transaction {
    pub async fn commit(mut self) -> Result<()> {
        self.batch_execute("COMMIT").await?;
        self.conn = None;
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let (Some(mut conn), Ok(runtime)) =
            (self.conn.take(), tokio::runtime::Handle::try_current())
        else {
            return;
        };
        let turn = self.turn.take();
        runtime.spawn(async move {
            let _held = turn;
            if conn.batch_execute("ROLLBACK").await.is_err() {
                drop(pooled::Object::take(conn));
            }
        });
    }
}

impl Deref for Transaction {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        self.conn
            .as_deref()
            .unwrap_or_else(|| unreachable!("only commit and drop take the connection"))
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Conn {
        self.conn
            .as_deref_mut()
            .unwrap_or_else(|| unreachable!("only commit and drop take the connection"))
    }
}
