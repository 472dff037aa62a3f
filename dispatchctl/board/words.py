"""The board's words, in Dutch and in French."""

from dispatchctl.turnout.eventtypes import Language

_WORDS = {
    "stale": ("GEEN VERBINDING: dit scherm is verouderd", "PAS DE CONNEXION : cet écran n'est plus à jour"),
    "quiet": ("Geen interventies", "Aucune intervention"),
    "drill": ("OEFENING", "EXERCICE"),
    "navigate": ("Route", "Itinéraire"),
    "coming": ("komt", "vient"),
    "paged": ("opgeroepen", "appelé"),
    "empty": ("open plaats", "place libre"),
    "ready": ("paraat", "prêt"),
    "lacks": ("mist", "manque"),
    "away": ("niet inzetbaar", "indisponible"),
    "members": ("beschikbaar", "disponibles"),
    "open": ("lopend", "en cours"),
    "proposed": ("vrij te geven", "à libérer"),
    "waiting": ("wachtend", "en attente"),
    "release": ("Vrijgeven", "Libérer"),
    "acknowledge": ("Bevestigen aan 112", "Confirmer au 112"),
    "coverage": ("Bezetting, komende 24 uur", "Effectifs, prochaines 24 heures"),
    "chain": ("Alarmketen", "Chaîne d'alerte"),
    "level": ("Storingsniveau", "Niveau de panne"),
    "available": ("Beschikbaar", "Disponible"),
    "unavailable": ("Niet beschikbaar", "Indisponible"),
    "shift": ("Van dienst", "De garde"),
    "until": ("tot", "jusqu'à"),
    "week": ("Komende week", "Semaine à venir"),
    "yes": ("Ik kom", "Je viens"),
    "no": ("Ik kom niet", "Je ne viens pas"),
    "back": ("Terug", "Retour"),
    "days": ("ma di wo do vr za zo", "lun mar mer jeu ven sam dim"),
}


def words_in(language: Language) -> dict[str, str]:
    return {name: pair[language == "fr"] for name, pair in _WORDS.items()}
