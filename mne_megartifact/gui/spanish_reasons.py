"""Why a component is up for review, in Spanish. ``{}`` stands for a part."""

REVIEW_REASONS = {
    "{}, so it is labelled {}": "{}, así que se etiqueta como {}",
    "the network speaks for {}": "la red apunta a {}",
    "its topography speaks for {}": "su topografía apunta a {}",
    "its rhythm speaks for {}": "su ritmo apunta a {}",
    "the reference channels speak for {}": "los canales de referencia apuntan a {}",
    "its timing after the events speaks for {}": (
        "su relación temporal con los eventos apunta a {}"
    ),
    "its size speaks for {}": "su amplitud apunta a {}",
    "the model is not sure of its label": "el modelo no está seguro de su etiqueta",
    "the model calls it an artifact, but it may be brain": (
        "el modelo lo considera un artefacto, pero puede ser cerebral"
    ),
    "its map and its time course point to different classes": (
        "su mapa y su curso temporal apuntan a clases distintas"
    ),
    "the model calls it an artifact, but its field comes from the brain": (
        "el modelo lo considera un artefacto, pero su campo procede del cerebro"
    ),
    "the model calls it the eyes, but what its field adds to theirs comes from the "
    "brain": (
        "el modelo lo considera ocular, pero lo que su campo añade al de los ojos "
        "procede del cerebro"
    ),
    "the model calls it an artifact, but it repeats after the events with a field "
    "from the brain": (
        "el modelo lo considera un artefacto, pero se repite tras los eventos con un "
        "campo del cerebro"
    ),
    "it repeats after the events, and no outside source explains its field": (
        "se repite tras los eventos y ninguna fuente externa explica su campo"
    ),
    "the eyes move after the events, so part of a frontal response may go with them": (
        "los ojos se mueven tras los eventos, y parte de una respuesta frontal puede "
        "eliminarse con ellos"
    ),
    "its beats are as even as a stimulator's or a pacemaker's": (
        "sus latidos son tan regulares como los de un estimulador o un marcapasos"
    ),
    "its field could also come from the brain": (
        "su campo también podría proceder del cerebro"
    ),
    "it repeats after the events with a field from outside, as a stimulator's does": (
        "se repite tras los eventos con un campo externo, como el de un estimulador"
    ),
    "it follows the ECG, but the model does not call it a heartbeat": (
        "sigue al ECG, pero el modelo no lo considera un latido"
    ),
    "it follows the EOG, but the model does not call it the eyes": (
        "sigue al EOG, pero el modelo no lo considera ocular"
    ),
    "it follows the EMG, but the model does not call it muscle": (
        "sigue al EMG, pero el modelo no lo considera muscular"
    ),
    "the model calls it a heartbeat, but it does not follow the ECG": (
        "el modelo lo considera un latido, pero no sigue al ECG"
    ),
    "it beats like a heart, but the model does not call it one": (
        "late como un corazón, pero el modelo no lo considera un latido"
    ),
    "the model calls it a heartbeat, but it has the eyes' field and blinks": (
        "el modelo lo considera un latido, pero tiene el campo de los ojos y parpadea"
    ),
    "the model calls it the eyes, but its field comes from the chest": (
        "el modelo lo considera ocular, pero su campo procede del pecho"
    ),
    "it is a tone at the mains frequency, but the model does not say so": (
        "es un tono a la frecuencia de la red, pero el modelo no lo indica"
    ),
    "the model calls it line noise, but its tone is not the mains'": (
        "el modelo lo considera ruido de red, pero su tono no es el de la red"
    ),
    "its artifact turned out to have a brain's topography, so it stayed": (
        "su artefacto resultó tener una topografía cerebral, y se ha conservado"
    ),
    "in some bands much of it was from outside the brain, and is removed": (
        "en algunas bandas gran parte venía de fuera del cerebro, y se ha eliminado"
    ),
    "it is labelled brain, but is removed whole as it is in ica.exclude": (
        "está etiquetado como cerebral, pero se elimina entero por estar en ica.exclude"
    ),
}
