//! HTTP: limits each request, and sends it to its step.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request, State};
use axum::response::{IntoResponse, Response};
use http::Method;
use http::header::SET_COOKIE;
use tokio::net::TcpListener;

use super::browser::Browser;
use super::page::{Page, Stop};
use super::route::Route;
use super::{Site, limit};

const LARGEST_BODY: usize = 64 * 1024;
const LONGEST_QUERY: usize = 16 * 1024;
const BODY_DEADLINE: Duration = Duration::from_secs(10);

impl Site {
    /// Once `stop` resolves it finishes the requests under way, and returns.
    pub async fn serve(
        self: Arc<Self>,
        listener: TcpListener,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> io::Result<()> {
        let routes = Router::new().fallback(respond).with_state(self);
        let service = routes.into_make_service_with_connect_info::<SocketAddr>();
        axum::serve(listener, service)
            .with_graceful_shutdown(stop)
            .await
    }

    async fn answer(
        &self,
        request: Request,
        peer: SocketAddr,
        browser: &Browser,
    ) -> Result<Page, Stop> {
        let (head, body) = request.into_parts();
        let route = Route::parse(head.uri.path(), self.url.prefix()).ok_or(Stop::UnknownLink)?;
        let caller = limit::caller(peer.ip(), &head.headers);
        if !self
            .limiter
            .lock()
            .admits(caller, &browser.digest(), Instant::now())
        {
            return Err(Stop::TooMany);
        }
        let query = head.uri.query().unwrap_or_default();
        if query.len() > LONGEST_QUERY {
            return Err(Stop::TooLarge);
        }
        match (head.method, route) {
            (Method::GET | Method::HEAD, Route::Link(claim)) => {
                self.show_form(&claim, browser).await
            }
            (Method::POST, Route::Link(claim)) => {
                self.take_form(&claim, browser, &read(body).await?).await
            }
            (Method::GET, Route::Callback) => self.take_callback(query, browser).await,
            (Method::GET, Route::Result(claim)) => self.show_result(&claim, query, browser).await,
            _ => Err(Stop::WrongMethod),
        }
    }
}

async fn respond(
    State(site): State<Arc<Site>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
) -> Response {
    let browser = Browser::of(request.headers(), &site.url);
    let is_reading = request.method() == Method::GET;
    let answer = Box::pin(site.answer(request, peer, &browser)).await;
    // Another site's post comes without the cookie. Answering it with a new one would end a visit under way.
    let cookie = browser
        .set_cookie(&site.url)
        .filter(|_| browser.is_new && is_reading && answer.is_ok());
    let page = answer.unwrap_or_else(|stop| {
        if let Stop::Cluster(cause) = &stop {
            tracing::warn!(%cause, "the connect page cannot use the API server");
            site.session
                .iter()
                .for_each(|session| session.turned_back(&cause.to_string()));
        }
        stop.page(is_reading)
    });
    let mut response = page.into_response();
    response
        .headers_mut()
        .extend(cookie.map(|cookie| (SET_COOKIE, cookie)));
    response
}

async fn read(body: Body) -> Result<String, Stop> {
    let bytes = tokio::time::timeout(BODY_DEADLINE, axum::body::to_bytes(body, LARGEST_BODY)).await;
    let bytes = bytes.ok().and_then(Result::ok).ok_or(Stop::TooLarge)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
