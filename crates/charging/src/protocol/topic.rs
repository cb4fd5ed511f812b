//! The paper's topics, and the few that a real stay needs beside them.

use std::fmt;

use super::Id;

/// A kind of topic. Each `+` stands for an [`Id`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Channel(&'static str);

/// A topic without the prefix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Topic {
    pub channel: Channel,
    ids: Vec<Id>,
}

macro_rules! channels {
    ($($name:ident = $pattern:literal;)+) => {
        impl Channel {
            $(pub const $name: Self = Self($pattern);)+
            pub const ALL: &[Self] = &[$(Self::$name),+];
        }
    };
}

channels! {
    // CP1
    RECOMMEND = "EV/+/RequestChargingRecommendations";
    RECOMMENDATIONS = "EV/+/ChargingRecommendations";
    // CP2
    RESERVE = "CS/+/ReserveChargingSlot";
    RESERVATION_OUTCOME = "EV/+/ReservationOutcome";
    // CP3
    VEHICLE_PROPOSES = "CS/+/EV/+/EV_start/start_negotiation";
    STATION_DECIDES = "CS/+/EV/+/EV_start/accept_negotiation";
    STATION_PROPOSES = "CS/+/EV/+/CS_start/start_negotiation";
    VEHICLE_DECIDES = "CS/+/EV/+/CS_start/accept_negotiation";
    // CP4 and CP9
    REGISTER_STATION = "CS/+/RegisterChargingStation";
    REGISTER_PRODUCER = "EP/+/RegisterElectricityProducer";
    REGISTER_CONSUMER = "EC/+/RegisterElectricityConsumer";
    SR_REGISTRATION_OUTCOME = "SR/+/RegistrationOutcome";
    EI_REGISTRATION_OUTCOME = "EI/+/RegistrationOutcome";
    MD_REGISTRATION_OUTCOME = "MD/+/RegistrationOutcome";
    // CP5
    AUTHENTICATE = "CS/+/AuthenticateRecommendation";
    AUTHENTICATION_OUTCOME = "CS/+/AuthenticateRecommendationOutcome";
    // CP6
    IMBALANCE_REQUEST = "EI/+/ElectricityImbalanceRequest";
    IMBALANCE = "EI/+/ElectricityImbalance";
    IMBALANCE_BROADCAST = "EI/ElectricityImbalance";
    // CP7
    PRICES_REQUEST = "MD/+/ElectricityPricesRequest";
    PRICES = "MD/+/ElectricityPrices";
    PRICES_BROADCAST = "MD/ElectricityPrices";
    // CP8
    SCHEDULE = "CS/+/UpdatedChargingSchedule";
    EI_SCHEDULE_OUTCOME = "EI/+/UpdateScheduleOutcome";
    MD_SCHEDULE_OUTCOME = "MD/+/UpdateScheduleOutcome";
    // CP10
    PRODUCTION = "EP/+/UpdateExpectedProduction";
    CONSUMPTION = "EC/+/UpdateExpectedConsumption";
    EI_PROFILE_OUTCOME = "EI/+/UpdateProfileOutcome";
    MD_PROFILE_OUTCOME = "MD/+/UpdateProfileOutcome";
    // CP11
    STATION_CONFIDENCE = "CS/+/UpdateConfidence";
    PRODUCER_CONFIDENCE = "EP/+/UpdateConfidence";
    CONSUMER_CONFIDENCE = "EC/+/UpdateConfidence";
    EI_CONFIDENCE_OUTCOME = "EI/+/UpdateConfidenceOutcome";
    MD_CONFIDENCE_OUTCOME = "MD/+/UpdateConfidenceOutcome";
    // CP12
    AVAILABILITY = "CS/+/UpdatedStationAvailability";
    AVAILABILITY_OUTCOME = "CS/+/UpdateAvailabilityOutcome";
    // Not in the paper
    STAY = "CS/+/EV/+/Stay";
    STAY_OUTCOME = "CS/+/EV/+/StayOutcome";
    RESERVATION_UPDATE = "EV/+/ReservationUpdate";
    SET_POINT = "CS/+/Plug/+/SetPoint";
    METER = "CS/+/Plug/+/Meter";
    SR_STARTED = "SR/Started";
    EI_STARTED = "EI/Started";
    MD_STARTED = "MD/Started";
}

impl Channel {
    pub fn pattern(self) -> &'static str {
        self.0
    }

    /// The topic with these ids, one for each `+`.
    pub fn of<const N: usize>(self, ids: [&Id; N]) -> Topic {
        debug_assert_eq!(self.0.matches('+').count(), N, "{}", self.0);
        Topic { channel: self, ids: ids.into_iter().cloned().collect() }
    }

    /// The pattern with `ids` for its first wildcards.
    pub(crate) fn filter<'a>(self, ids: impl IntoIterator<Item = &'a str>) -> String {
        let mut ids = ids.into_iter();
        let levels =
            self.0.split('/').map(|it| if it == "+" { ids.next().unwrap_or(it) } else { it });
        levels.collect::<Vec<_>>().join("/")
    }

    fn parse(self, text: &str) -> Option<Topic> {
        let (mut levels, mut ids) = (text.split('/'), Vec::new());
        for expected in self.0.split('/') {
            match (expected, levels.next()?) {
                ("+", id) => ids.push(id.parse().ok()?),
                (expected, level) if expected == level => {}
                _ => return None,
            }
        }
        levels.next().is_none().then_some(Topic { channel: self, ids })
    }
}

impl Topic {
    pub fn parse(text: &str) -> Option<Self> {
        Channel::ALL.iter().find_map(|channel| channel.parse(text))
    }

    pub fn ids(&self) -> &[Id] {
        &self.ids
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.channel.filter(self.ids.iter().map(Id::as_str)))
    }
}
