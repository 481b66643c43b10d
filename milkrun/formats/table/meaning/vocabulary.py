"""The words that headers are made of, each with its sense."""

from enum import Enum, auto


class Sense(Enum):
    FILLER = auto()
    # What a column is about.
    ORDER = auto()
    JOB = auto()
    DELIVERY = auto()
    PICKUP = auto()
    ORIGIN = auto()
    CUSTOMER = auto()
    ITEM = auto()
    VEHICLE = auto()
    DRIVER = auto()
    DEPOT = auto()
    # Names and links.
    ID = auto()
    NAME = auto()
    PHONE = auto()
    NOTES = auto()
    KIND = auto()
    RELATED = auto()
    ASSIGNED = auto()
    # Places.
    LAT = auto()
    LON = auto()
    X = auto()
    Y = auto()
    INDEX = auto()
    POINT = auto()
    PLACE = auto()
    SITE = auto()
    ADDRESS = auto()
    HOUSE = auto()
    CITY = auto()
    REGION = auto()
    POSTCODE = auto()
    COUNTRY = auto()
    # Times. Of the three pairs of ends, the first is the plainest.
    EARLIEST = auto()
    LATEST = auto()
    FROM = auto()
    TO = auto()
    OPENS = auto()
    CLOSES = auto()
    WINDOW = auto()
    TIME = auto()
    DATE = auto()
    ARRIVAL = auto()
    PLANNED = auto()
    RELEASED = auto()
    CREATED = auto()
    BOOKED = auto()
    CHECKOUT = auto()
    SERVICE = auto()
    DURATION = auto()
    SETUP = auto()
    RIDE = auto()
    ACTUAL = auto()
    SHIFT = auto()
    BREAK = auto()
    CLOSED = auto()
    # Amounts.
    LOAD = auto()
    WEIGHT = auto()
    VOLUME = auto()
    QUANTITY = auto()
    PIECES = auto()
    SIZE = auto()
    AMOUNT = auto()
    CAPACITY = auto()
    RETURNS = auto()
    TOTAL = auto()
    MOST = auto()
    EACH = auto()
    PRIORITY = auto()
    SKILLS = auto()
    # What no plan rests on.
    MONEY = auto()
    RECORD = auto()
    JOURNEY = auto()
    OTHER = auto()


_WORDS = {
    Sense.FILLER: "the of at in on for a an is be must info data properties attributes fields"
    " required requested preferred desired wanted needed allowed promised expected estimated est"
    " confirmed agreed approx average avg default external ext unique full main primary complete"
    " level decimal"
    " degrees deg wgs gross freight cargo goods constraints requirements value"
    " local spent de du la le d",
    Sense.ORDER: "order auftrag auftrags bestell bestellung commande pedido ordine",
    Sense.JOB: "job task stop visit shipment consignment appointment ticket call work trip",
    Sense.DELIVERY: "delivery deliveries deliver dropoff drop destination dest ship shipping"
    " shipto liefer lieferung livraison entrega consegna levering",
    Sense.PICKUP: "pickup pu collection collect abhol abholung enlevement ramassage recogida",
    Sense.ORIGIN: "origin source sender shipper consignor",
    Sense.CUSTOMER: "customer cust client contact recipient receiver consignee company business"
    " kunde kunden cliente klant",
    Sense.ITEM: "item lineitem product sku article",
    Sense.VEHICLE: "vehicle van truck fahrzeug vehicule vehiculo",
    Sense.DRIVER: "driver courier technician worker fahrer chauffeur conductor",
    Sense.DEPOT: "depot warehouse hub base home garage",
    Sense.ID: "id no nr num number ref reference identifier uuid code nummer numero",
    Sense.NAME: "name alias title label nom nombre naam",
    Sense.PHONE: "phone telephone tel mobile cell telefon telefono",
    Sense.NOTES: "note comment instruction remark description details memo bemerkung",
    Sense.KIND: "type kind action activity operation typ tipo",
    Sense.RELATED: "related linked link pair paired partner dependency dependencies depends"
    " predecessor successor sibling",
    Sense.ASSIGNED: "assigned assign assignee pinned",
    Sense.LAT: "lat latitude latitud latitudine breitengrad breite",
    Sense.LON: "lon lng long longitude longitud longitudine langengrad",
    Sense.X: "x easting",
    Sense.Y: "y northing",
    Sense.INDEX: "index matrix",
    Sense.POINT: "coordinate coord gps geo geometry position point wkt",
    Sense.PLACE: "location loc place door",
    Sense.SITE: "site",
    Sense.ADDRESS: "address addr street road adresse adres direccion indirizzo strasse rue calle"
    " straat anschrift",
    Sense.HOUSE: "house hausnummer huisnummer",
    Sense.CITY: "city town suburb locality ort stadt ville ciudad plaats",
    Sense.REGION: "state province county region",
    Sense.POSTCODE: "zip zipcode postcode postal postalcode plz postleitzahl cp",
    Sense.COUNTRY: "country pays pais land",
    Sense.EARLIEST: "earliest early after notbefore noearlierthan notearlierthan fruhestens",
    Sense.LATEST: "latest late before by deadline notafter nolaterthan notlaterthan spatestens",
    Sense.FROM: "from start starting begin von ab beginn debut desde inicio",
    Sense.TO: "to end ending until till finish bis ende fin hasta tot",
    Sense.OPENS: "open opening ready available availability",
    Sense.CLOSES: "close closing due cutoff",
    Sense.WINDOW: "window tw slot timeframe interval period range zeitfenster creneau ventana"
    " tijdvenster",
    Sense.TIME: "time datetime zeit uhrzeit heure temps hora tiempo tijd",
    Sense.DATE: "date day datum fecha",
    Sense.ARRIVAL: "arrival arrive",
    Sense.PLANNED: "planned scheduled schedule target",
    Sense.RELEASED: "release released",
    Sense.CREATED: "created creation placed request",
    Sense.BOOKED: "booked booking",
    Sense.CHECKOUT: "checkout",
    Sense.SERVICE: "service svc servicing dwell handling unloading unload onsite stay standzeit"
    " servicio",
    Sense.DURATION: "duration dur dauer duree duracion durata duur",
    Sense.SETUP: "setup",
    Sense.RIDE: "ride",
    Sense.ACTUAL: "actual true",
    Sense.SHIFT: "shift working",
    Sense.BREAK: "break lunch pause rest",
    Sense.CLOSED: "closed unavailable blocked blackout avoid except excluded not off",
    Sense.LOAD: "load demand payload ladung carga",
    Sense.WEIGHT: "weight wt mass gewicht poids peso",
    Sense.VOLUME: "volume vol cube cubic gallon gal volumen",
    Sense.QUANTITY: "quantity quantities qty count menge anzahl quantite cantidad aantal",
    Sense.PIECES: "units pieces pcs items package pkg parcel box boxes pallet case carton crate"
    " bag tote bin cage drum keg passenger pax seat colli colis paletten palette bultos"
    " skid plt ctn roll barrel container bottle tray sack ldm",
    Sense.SIZE: "size",
    Sense.AMOUNT: "amount",
    Sense.CAPACITY: "capacity capacities cap",
    Sense.RETURNS: "return empties backhaul",
    Sense.TOTAL: "total sum",
    Sense.MOST: "max maximum limit",
    Sense.EACH: "unit each per",
    Sense.PRIORITY: "priority prio urgency urgent rush importance prioritat priorite prioridad",
    Sense.SKILLS: "skill capability capabilities qualification feature certification equipment",
    Sense.MONEY: "price cost fee charge tax taxes vat cod revenue subtotal discount currency usd"
    " eur gbp cash balance tip payment paid refund refunded outstanding preis prix precio",
    Sense.RECORD: "updated update modified edited changed completed completion delivered"
    " cancelled canceled fulfilled shipped finished started arrived departed signed received"
    " ordered imported exported printed processed timestamp eta etd ata previous"
    " invoice billing bill purchase birth risk tracking history",
    Sense.JOURNEY: "travel driving drive distance mileage odometer km miles sequence seq",
    Sense.OTHER: "email mail url ip fax status tag category method height width length depth"
    " floor apartment apt suite flat today download upload timezone zone color colour accuracy"
    " confidence quality score rating latex po",
}
SENSES = {word: sense for sense, words in _WORDS.items() for word in words.split()}

ORDINALS = {
    **dict.fromkeys(("first", "morning", "am"), 1),
    **dict.fromkeys(("second", "afternoon", "pm", "alt", "alternative", "alternate"), 2),
    **dict.fromkeys(("third", "evening"), 3),
}
# A column that these words name must not be lost to a slip of the pen, or inside a longer word.
TELLING = (
    *("earliest", "latest", "window", "deadline", "service", "duration", "minutes", "priority"),
    *("weight", "volume", "quantity", "pallet", "pickup", "released", "skills"),
    *("latitude", "longitude", "lateness"),
)
