//! The words of meter exports, in the form that `Words::has` takes.
//!
//! A word belongs here only if portals agree on it. "Lieferung", "delivered" and "received" do
//! not: they depend on who speaks, so a file that relies on them gets a question.

use dezent_tables::dated::vocabulary::TOTAL;

/// Energy that crosses the meter towards the member.
pub const FROM_GRID: &str = "import* offtake from_grid from_the_grid purchased bought \
    grid_consumption grid_use *bezug* *bezogen* vom_netz aus_dem_netz afname levering soutir* \
    prelev* pobor pobran* odber uttag uttak osto ostettu verkosta ae_kwh *entnahme withdraw* achat acquist* \
    comprad* kjop* kobt odebran* vetelez* prevzem*";

/// Energy that crosses the meter towards the grid.
pub const TO_GRID: &str = "export* inject* injec* feed_in feedin fed_in to_grid to_the_grid sold \
    returned ret surplus *einspeis* eingespeist* uberschuss* ueberschuss* ins_netz terug* \
    vertid* excedent* immess* immission* oddan* inmatning* innmating myynti as_kwh \
    ruckliefer* rueckliefer* *ruckspeis* *rueckspeis* feed_back backfeed* redeliver* invoed* \
    refoul* vente vendu* vendid* cedut* inyec* injet* salg solgt myyty verkkoon pretok* \
    *betaplal* visszatapl* oddaj*";

/// Energy used, which is import unless another series says so more plainly.
pub const CONSUMED: &str = "consum* consom* usage used load demand *verbrauch* *verbruik* \
    forbruk* forbrug* *forbrukning kulutus zuzycie spotreba tarbimine";

/// Energy made, which is export unless another series says so more plainly.
pub const PRODUCED: &str = "production produced generation generated yield *erzeug* *ertrag \
    *produktion produziert* productie opwek* produzione prodott* produccion producao generada \
    generacion produksjon tuotanto vyroba tootmine";

/// Means generation only where no other word speaks: houses and firms have these names too.
pub const SOLAR: &str = "pv solar photovolta*";

/// In a title these are about the file, or about the rate, and not about the energy.
pub const ABOUT_THE_FILE: &str = "export* import* generated produced erzeugt used load \
    returned sold purchased demand pv solar photovolta* bezugs*";

/// A share of another series, or a flow inside the house.
pub const SHARE: &str = "self eigen* rest restnetz* restbe* restverbr* restub* restueb* restein* \
    reststrom* restmenge* restenergie* *anteil* autoconsum* autoconsom* direkt* direct* \
    batter* akku gemeinschaft* community ersatzwert*";

pub const MONEY: &str = "cost* price* *preis* *kosten prijs prix cout precio coste importe importo \
    custo pris hinta betrag standing_charge charges tax vat eur euro gbp usd chf nok sek dkk ct \
    cent cents pence";

/// Not active electrical energy or mean power.
pub const OTHER_QUANTITY: &str = "temp *temperatur* volt volts voltage spannung amp amps ampere* \
    frequen* hz reactiv* reattiv* reativ* *blind* induct* indut* capacit* kvar* var varh kva* va \
    vah apparent* schein* factor water m3 therms ccf co2 soc max* minimum";

pub const ELECTRIC: &str = "electr* elektr* elettr* eletr* *strom* stroom sahko* wirk*";

/// Energy in kilowatt-hours that is no electricity. A heat pump and a water heater use electricity.
pub const OTHER_MEDIUM: &str = "gas gaz gass erdgas* aardgas* naturgas* gasverb* \
    gasbez* gaszahl* gaszaehl* gasmeter gasforb* *fernwarm* *fernwaerm* nahwarm* nahwaerm* \
    warmemeng* waermemeng* warmeverb* waermeverb* warmezahl* warmeenerg* warmteverb* stadswarmte \
    stadsverwarming fjernvarme fjarrvarme kaukolampo district_heat* heat_consumption heat_usage \
    heat_energy heat_meter thermal_energy";

/// No electricity, where nothing else is said.
pub const BULK: &str = "water wasser wasserverb* waterverb* eau agua acqua heat warme waerme warmte \
    chaleur natural district";

pub const VOLUME: &str = "m³ m3 nm³ nm3 sm³ sm3 smc ccf therms litres liters liter";

pub const UNITS: &str = "w kw mw wh kwh mwh";

/// Columns that turn a volume of gas into energy.
pub const CALORIFIC: &str =
    "calori* *brennwert* zustandszahl heating_value coefficient_de_conversion";

/// Beside a clear word for export, these mean import.
pub const DELIVERED: &str = "delivered lieferung geleverd";

pub const COUNTER: &str = "*zahlerstand* *zaehlerstand* *meterstand* stand counter cumul* kumul* \
    acumul* index meter_reading* register_read* lifetime malerstand matarstallning";

/// Tariffs and phases, which add up to a whole.
pub const PART: &str = "t1 t2 t3 t4 ht nt hp hc f1 f2 f3 p1 p2 p3 l1 l2 l3 day night dag nacht \
    tag jour nuit peak offpeak off on shoulder high low normal normaal dal piek hochtarif \
    niedertarif pleines creuses punta llano valle ponta cheias vazio tariff1 tariff2";

/// Before a digit or a letter, these make it a part too.
pub const PART_PREFIX: &str = "tariff tarif tarief rate phase fase";

pub const UNIT: &str = "unit* uom *einheit eenheid unidad* *enhed enhet yksikko*";

/// Columns that tell series apart.
pub const IDENTITY: &str = "id entity* meter serial* ean mprn mpan nmi cups pod prm pdl contador \
    zahler zaehler *zahlpunkt* *zaehlpunkt* *nummer number register channel kanal obis* tunnus";

/// Of those, the ones that tell apart the series of one meter.
pub const REGISTER: &str = "entity* register* channel kanal obis* type typ direction *richtung";

/// Metering points.
pub const POINT: &str = "ean ean18 gsrn mprn mpan nmi icp cups pod prm pdl cpe ppe malo melo esiid \
    *zahlpunkt* *zaehlpunkt* *messpunkt* marktlokation* messlokation* meteringpoint* metering_point \
    meter_point usage_point service_point supply_point *malepunkt* matpunkt* kayttopaik* \
    aansluiting*";

/// The devices at metering points.
pub const DEVICE: &str = "meter meterid meternummer serial* zahler zaehler zahlernummer zaehlernummer \
    zahlernr compteur contador contatore maler matare device";

/// Those who have a meter of their own.
pub const HOME: &str = "house household home flat apartment apt dwelling building site property member \
    customer client tenant user participant consumer producer prosumer haus haushalt wohnung whg top \
    we gebaude mitglied kunde kundennummer teilnehmer verbraucher erzeuger anlage huis woning \
    huishouden klant maison logement foyer appartement casa vivienda hogar cliente utente hus";

/// Names of sums, besides "total".
pub const ALL: &str = "all alle aggregate* overall combined sums";

/// Words in a series' name that say nothing.
pub const FILLER: &str = "energy energie energia power leistung vermogen puissance value values wert werte \
    valeur valor waarde volume menge quantity amount reading active wirk* data daten grid net netz \
    from to the in of per en vom ins aus dem feed fed use interval profile lastgang supply \
    delivered received *lieferung *levering sheet* tabelle* feuil* hourly daily monthly *werte sparte medium \
    service commodity type k raw rohdaten original copy kopie backup auswertung analysis report bericht";

/// All words that are about the energy, and not about whose it is.
pub const OF_ENERGY: &[&str] = &[
    FROM_GRID,
    TO_GRID,
    CONSUMED,
    PRODUCED,
    SOLAR,
    SHARE,
    ELECTRIC,
    COUNTER,
    PART,
    PART_PREFIX,
    FILLER,
    TOTAL,
];

/// Months and other parts of a year.
pub const PERIOD: &str = "jan januar* janner janvier enero gennaio feb februar* feber fevrier febrero \
    febbraio mar march marz maerz mrz maart mars marzo apr april* avril abril may mai mei mayo maggio jun \
    june juni juin junio giugno jul july juli juillet julio luglio aug august* aout agosto sep sept \
    septemb* septiembre settembre oct okt octob* oktober octubre ottobre nov novemb* noviembre dec dez \
    decemb* dezember diciembre dicembre spring summer autumn fall winter fruhling sommer herbst";

/// Words with which a title addresses its reader, or leads to its period.
pub const ADDRESS: &str = "your my for of ihr ihre mein dein fur im bis uw jouw mijn voor van tot \
    votre ma de du au pour su tu del di";

pub const SEASON: &str = "dst offset summer* sommer* zone tz timezone zeitzone";

/// Columns of remarks and of numbers that measure nothing.
pub const REMARK: &str = "*status* *qualit* kvalitet laatu estado stato valid* descri* \
    omschrijving comment* note* bemerkung* flag* duration dauer resolu* year month week weekday \
    jahr monat hour minute* row nr no address adresse customer vraisemblance";

pub const TIME_ZONE: &str = "time_zone timezone zeitzone tijdzone fuseau";

/// With these, a title speaks of every stamp, and not of the download's.
pub const ALL_TIMES: &str = "times timestamps zeiten zeitangaben uhrzeiten tijden";
