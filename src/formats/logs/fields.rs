//! The names that servers and CDNs give their fields, in JSON, W3C logs and exported tables.

use super::request::{LineFault, LogClock, LogRequest, address};
use crate::formats::columns::fold;
use crate::formats::number::is_missing;

/// What a field of a log means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogField {
    Time,
    Date,
    Client,
    Target,
    Query,
    Method,
    Status,
    Bytes,
    Agent,
    Forwarded,
    Host,
    CmcdObject,
    CmcdRequest,
    CmcdSession,
    /// A whole line of another format, which a collector has wrapped.
    Wrapped,
}

/// Each meaning, what notes call it, and its names without case and punctuation, best first.
const NAMES: [(LogField, &str, &str); 15] = [
    (
        LogField::Time,
        "time",
        "edgestarttimestamp reqtimesec startutc timeiso8601 timelocal msec timestampms timestamp ts time \
         datetime starttime timestart eventtime timegenerated edgeendtimestamp",
    ),
    (LogField::Date, "date", "date"),
    (
        LogField::Client,
        "client",
        "httpcfconnectingip cfconnectingip trueclientip clientip requestclientip cip cliip remoteaddr remoteip \
         requestremoteip requestremoteaddr httprequestremoteip remoteaddress remotehost clienthost clientaddr \
         clientaddress sourceip sourceaddress networkclientip ip ipaddress remote peer peerid client clientid \
         viewer viewerid user userid",
    ),
    (
        LogField::Target,
        "path",
        "clientrequesturi clientrequri requesturi httprequestrequesturl requesturl urloriginal pathandquery \
         request csuri csuristem clientrequestpath reqpath requestpath requestline httpurl urlpath url uri \
         path title titleid video videoid",
    ),
    (
        LogField::Query,
        "query",
        "csuriquery querystr querystring clientrequestquery urlquery requestquery args query",
    ),
    (
        LogField::Method,
        "method",
        "clientrequestmethod clientreqhttpmethod csmethod reqmethod requestmethod httprequestrequestmethod \
         httprequestmethod httpmethod method verb",
    ),
    (
        LogField::Status,
        "status",
        "edgeresponsestatus scstatus downstreamstatus httprequeststatus httpresponsestatuscode httpstatuscode \
         responsestatuscode responsestatus statuscode httpstatus responsecode status response code",
    ),
    (
        LogField::Bytes,
        "size",
        "edgeresponsebodybytes bodybytessent responsebodysize httpresponsebodybytes downstreamcontentsize \
         edgeresponsebytes scbytes bytessent sentbytes responsebytes httprequestresponsesize responsesize \
         bytes totalbytes size",
    ),
    (
        LogField::Agent,
        "user agent",
        "clientrequestuseragent clientuseragent csuseragent httpuseragent requestuseragent httprequestuseragent \
         requestheadersuseragent useragentoriginal useragent ua agent",
    ),
    (
        LogField::Forwarded,
        "forwarded client",
        "httpxforwardedfor xforwardedfor csxforwardedfor requestheadersxforwardedfor forwardedfor xff",
    ),
    (LogField::Host, "host", "clientrequesthost xhostheader cshost reqhost requesthost httphost vhost host"),
    (LogField::CmcdObject, "CMCD", "cmcd cmcdobject httpcmcdobject requestheaderscmcdobject cscmcdobject"),
    (LogField::CmcdRequest, "CMCD", "cmcdrequest httpcmcdrequest requestheaderscmcdrequest cscmcdrequest"),
    (LogField::CmcdSession, "CMCD", "cmcdsession httpcmcdsession requestheaderscmcdsession cscmcdsession"),
    (LogField::Wrapped, "line", "log message textpayload"),
];

pub const FIELDS: usize = NAMES.len();

/// Objects that collectors put a server's fields in.
const WRAPPERS: [&str; 6] = ["jsonpayload", "properties", "source", "nginxaccess", "fields", "data"];

/// Tells a field's meaning by its name.
#[derive(Clone, Default)]
pub struct FieldNames {
    /// What the user named. No other field has these meanings.
    chosen: Vec<(LogField, String)>,
}

impl FieldNames {
    pub fn choose(&mut self, field: LogField, name: &str) {
        self.chosen.push((field, fold(name)));
        if field == LogField::Client {
            // Nor does a proxy's header overrule the choice.
            self.chosen.push((LogField::Forwarded, fold(name)));
        }
    }

    /// The meaning, and its rank among the fields that have it: the lowest is the best.
    pub fn meaning(&self, name: &str) -> Option<(LogField, usize)> {
        let name = fold(name);
        if let Some((field, _)) = self.chosen.iter().find(|(_, chosen)| *chosen == name) {
            return Some((*field, 0));
        }
        let unwrapped = WRAPPERS.iter().filter_map(|wrapper| name.strip_prefix(wrapper));
        std::iter::once(name.as_str()).chain(unwrapped).find_map(|name| {
            let free =
                NAMES.iter().filter(|(field, ..)| self.chosen.iter().all(|(chosen, _)| chosen != field));
            free.filter_map(|(field, _, names)| {
                Some((*field, names.split(' ').position(|known| known == name)?))
            })
            .next()
        })
    }

    /// The position of each meaning among some headings.
    pub fn positions<'a>(&self, headings: impl Iterator<Item = &'a str>) -> [Option<usize>; FIELDS] {
        let mut best = [None; FIELDS];
        for (position, heading) in headings.enumerate() {
            if let Some((field, rank)) = self.meaning(heading) {
                let slot = &mut best[field as usize];
                *slot = Some(slot.unwrap_or((rank, position)).min((rank, position)));
            }
        }
        best.map(|best| best.map(|(_, position)| position))
    }
}

/// Says which field was taken for what. `name` gives the field of each meaning, by its number.
pub fn describe<'a>(name: impl Fn(usize) -> Option<&'a str>) -> String {
    let taken = NAMES.iter().filter_map(|&(field, noun, _)| {
        Some(format!("the {noun} is {}", crate::formats::facts::quote(name(field as usize)?)))
    });
    taken.collect::<Vec<_>>().join(", ")
}

/// A request from its fields, of which `value` gives an empty one if it is missing.
pub fn request<'a>(
    value: impl Fn(LogField) -> &'a str,
    clock: &mut LogClock,
) -> Result<LogRequest<'a>, LineFault> {
    let time = match (value(LogField::Date), value(LogField::Time)) {
        ("", "") => return Err("has no field with a usual name for a time; name it in `columns.time`"),
        (date, "") => clock.read("", date)?,
        (date, time) => clock.read(date, time)?,
    };
    Ok(LogRequest { time, ..untimed_request(value)? })
}

/// The same but for its time.
pub fn untimed_request<'a>(value: impl Fn(LogField) -> &'a str) -> Result<LogRequest<'a>, LineFault> {
    let given = |field| Some(value(field)).filter(|&text| !text.is_empty() && text != "-");
    let mut request = LogRequest::default();
    let target = Some(value(LogField::Target)).filter(|target| !target.is_empty());
    request
        .set_target(target.ok_or("has no field with a usual name for a path; name it in `columns.title`")?);
    let client = given(LogField::Client).unwrap_or_default();
    request.client = if client.contains(':') { address(client).unwrap_or(client) } else { client };
    if let Some(header) = given(LogField::Forwarded) {
        request.set_forwarded(header);
    }
    request.query = given(LogField::Query).map_or(request.query, |query| query.trim_start_matches('?'));
    request.method = given(LogField::Method).unwrap_or(request.method);
    request.host = given(LogField::Host).unwrap_or(request.host);
    request.agent = given(LogField::Agent).unwrap_or_default();
    let number = |field, fault| {
        let text =
            given(field).filter(|text| text.starts_with(|c: char| c.is_ascii_digit()) || !is_missing(text));
        text.map(|text| crate::formats::number::whole(text).ok_or(fault)).transpose()
    };
    let status = number(LogField::Status, "has a status that is no number; check `columns.status`")?;
    request.status = status.map(|status| u16::try_from(status).unwrap_or(u16::MAX));
    request.bytes = number(LogField::Bytes, "has a size that is no number; check `columns.bytes`")?;
    let headers = [LogField::CmcdObject, LogField::CmcdRequest, LogField::CmcdSession];
    request.cmcd.extend(headers.into_iter().filter_map(given));
    Ok(request)
}
