//! Two vehicles that want one plug, while the station or the broker is killed or frozen.

use super::dice::{self, Blow, let_pass};
use crate::charging_broker::Yard;
use crate::common::Expect;
use crate::process::{Process, Signal};

const CARS: [&str; 2] = ["car1", "car2"];
const READY: &str = "takes reservations";

#[test]
fn a_plug_is_promised_once_and_the_promise_is_kept() {
    let (mut dice, mut yard) = (dice::seeded(), Yard::start());
    yard.configure(
        "[[station]]\nname = \"depot\"\nconnection_kw = 22\nplugs = [{ charge_kw = 22 }]\n",
    );
    let mut services = yard.serve("");
    services.logs(READY);
    let blows =
        [Blow::Kill, Blow::Freeze].into_iter().flat_map(|blow| [(blow, false), (blow, true)]);
    for (number, (blow, is_broker)) in (1..=4 * dice::rounds()).zip(blows.cycle()) {
        // The same wish within a second would count as a repeat of the last one.
        let wish = format!("reserve --need-kwh 5 --arrival 1h --departure {}m", 180 + number % 60);
        let mut rivals = CARS.map(|car| Process::start(&mut yard.vehicle(car, &wish)));
        let_pass(&mut dice, 60);
        match (blow, is_broker) {
            (Blow::Kill, true) => {
                let log = services.log();
                yard.restart_broker();
                services.logs_after(&log, "depot: cannot reach mqtt://");
            }
            (Blow::Kill, false) => {
                services.kill();
                services = yard.serve("");
            }
            (Blow::Freeze, _) => {
                let victim = if is_broker { &yard.broker } else { &services };
                victim.signal(Signal::STOP);
                let_pass(&mut dice, 1_500);
                victim.signal(Signal::CONT);
            }
        }
        let codes = rivals.each_mut().map(Process::wait);
        assert!(matches!(codes, [Some(0), Some(1)] | [Some(1), Some(0)]), "{blow:?}: {codes:?}");
        let winner = usize::from(codes[1] == Some(0));
        let promised = rivals[winner].json_lines().remove(0);
        assert_eq!(promised["reservation"], number, "no reservation was made that nobody knows of");

        let stay = |verb| yard.vehicle(CARS[winner], &format!("{verb} depot/{number}")).json();
        let kept = stay("show");
        for key in ["state", "plug", "arrival", "departure", "buy_ct", "guaranteed_ct"] {
            assert_eq!(kept[key], promised[key], "{key}");
        }
        stay("end");
    }
}
