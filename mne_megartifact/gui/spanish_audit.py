"""The audit's texts in Spanish."""

AUDIT = {
    "Audit": "Auditar",
    "Auditing…": "Auditando…",
    "Average / ongoing RMS": "Promedio / RMS de fondo",
    "Amplitude kept": "Amplitud conservada",
    "Chance": "Azar",
    "Limit": "Límite",
    "Time (ms)": "Tiempo (ms)",
    "Sensors / usual RMS": "Sensores / RMS habitual",
    "deep": "profundo",
    "left frontal": "frontal izquierdo",
    "right frontal": "frontal derecho",
    "left central": "central izquierdo",
    "right central": "central derecho",
    "left parietal": "parietal izquierdo",
    "right parietal": "parietal derecho",
    "left temporal": "temporal izquierdo",
    "right temporal": "temporal derecho",
    "left occipital": "occipital izquierdo",
    "right occipital": "occipital derecho",
    "Do not compare the conditions as they are: artifacts differ too.": (
        "No compare las condiciones tal como están: los artefactos también difieren."
    ),
    "Use with care: much of the brain's signal was removed.": (
        "Úselo con cuidado: se eliminó buena parte de la señal cerebral."
    ),
    "Use with care: artifacts are left.": "Úselo con cuidado: quedan artefactos.",
    "Too little could be tested to tell whether it is usable.": (
        "Se pudo comprobar demasiado poco para saber si es utilizable."
    ),
    "Usable, except for amplitudes where brain signal was lost.": (
        "Utilizable, salvo para amplitudes donde se perdió señal cerebral."
    ),
    "Usable: every test that could be made has passed.": (
        "Utilizable: se superaron todas las pruebas posibles."
    ),
    "there are no events": "no hay eventos",
    "the events have one condition only": "los eventos tienen una sola condición",
    "it takes two conditions of {fewest} whole trials each": (
        "hacen falta dos condiciones de {fewest} ensayos completos cada una"
    ),
    "no artifact was found to compare": (
        "no se encontró ningún artefacto que comparar"
    ),
    "there is no ECG or EOG channel": "no hay canal de ECG ni de EOG",
    "the ECG and EOG channels are not sound": (
        "los canales de ECG y EOG no son fiables"
    ),
    "the ICA was fitted on the ECG or EOG too": (
        "la ICA se ajustó también con el ECG o el EOG"
    ),
    "the ECG and EOG show too few beats and blinks": (
        "el ECG y el EOG muestran muy pocos latidos y parpadeos"
    ),
    "it takes sensors with positions (20 for MEG), or a forward model": (
        "hacen falta sensores con posición (20 en MEG), o una solución directa"
    ),
    "there are too few usable data": "hay muy pocos datos utilizables",
    "the labels were given, and there are no MEG positions to label by": (
        "las etiquetas son dadas, y no hay posiciones MEG con que etiquetar"
    ),
    "Brain signal kept": "Señal cerebral conservada",
    "Artifacts left": "Artefactos restantes",
    "Conditions": "Condiciones",
    "Blind test": "Prueba a ciegas",
    "not tested": "sin comprobar",
    "Not tested: {reason}.": "Sin comprobar: {reason}.",
    "not tested, as {reason}": "sin comprobar, porque {reason}",
    "at worst {place}: {share:.0%}; half of the places keep {usual:.0%} or more in "
    "each band, and {safe:.0%} of places and bands are safe": (
        "en el peor caso {place}: {share:.0%}; la mitad de los lugares conserva el "
        "{usual:.0%} o más en cada banda, y el {safe:.0%} de lugares y bandas es seguro"
    ),
    "but the eyes move {start:z.1f} to {stop:z.1f} s after the events, so no slow "
    "evoked response at that time is safe": (
        "pero los ojos se mueven de {start:z.1f} a {stop:z.1f} s tras los eventos, así "
        "que ninguna respuesta evocada lenta en ese momento es segura"
    ),
    "none found in {names}": "nada en {names}",
    "no difference found in {names}": "sin diferencia en {names}",
    "they differ in {names}": "difieren en {names}",
    "passed for {names}": "superada en {names}",
    "failed for {names}": "no superada en {names}",
    "{region}, {low:g} to {high:g} Hz": "{region}, de {low:g} a {high:g} Hz",
    "The worst places keep: {regions}. An effect there may be missed, and "
    "people lose different shares. For sources, use Cleaner.apply_forward.": (
        "Los peores lugares conservan: {regions}. Allí puede perderse un "
        "efecto, y cada persona pierde una parte distinta. Para las fuentes, use "
        "Cleaner.apply_forward."
    ),
    "heartbeat": "latido",
    "The heart is still in the data. Check that its components are labelled so "
    "and not left, and use method 'subtract'. Do not analyse responses to the "
    "heartbeat or slow connectivity as it is.": (
        "El corazón sigue en los datos. Compruebe que sus componentes llevan esa "
        "etiqueta y no se conservan, y use el método 'subtract'. No analice así las "
        "respuestas al latido ni la conectividad lenta."
    ),
    "blinks": "parpadeos",
    "Blinks are still in the data. Check that its components are labelled so and "
    "not left, or drop the trials with blinks. A part may be the visual cortex's "
    "response to the blink.": (
        "Quedan parpadeos en los datos. Compruebe que sus componentes llevan esa "
        "etiqueta y no se conservan, o descarte los ensayos con parpadeos. Una parte "
        "puede ser la respuesta de la corteza visual al parpadeo."
    ),
    "saccades": "sacadas",
    "Saccades are still in the data. Check that its components are labelled so "
    "and not left, or fit more components. A part may be the visual cortex's "
    "response to the new view.": (
        "Quedan sacadas en los datos. Compruebe que sus componentes llevan esa "
        "etiqueta y no se conservan, o ajuste más componentes. Una parte puede ser la "
        "respuesta de la corteza visual a la nueva imagen."
    ),
    "muscle bursts": "ráfagas musculares",
    "Muscle is still in the data. Above 20 Hz, leave out the spans annotated "
    "'muscle', or fit more components.": (
        "Queda músculo en los datos. Por encima de 20 Hz, omita los tramos anotados "
        "como 'muscle', o ajuste más componentes."
    ),
    "muscle at the sensors": "músculo en los sensores",
    "Bursts of high frequencies are left that are not the brain's, as at "
    "{onset:.1f} s in {channel}. Fit more components, or mark them with MNE's "
    "annotate_muscle_zscore.": (
        "Quedan ráfagas de alta frecuencia que no son del cerebro, como a los "
        "{onset:.1f} s en {channel}. Ajuste más componentes, o márquelas con "
        "annotate_muscle_zscore de MNE."
    ),
    "mains": "red eléctrica",
    "The mains is still in the data. Use method 'subtract', or a notch filter.": (
        "La red eléctrica sigue en los datos. Use el método 'subtract', o un filtro "
        "de muesca."
    ),
    "{label} components": "componentes de clase {label}",
    "{name} is labelled as an artifact, but is all but untouched. Look at it, and "
    "relabel or drop it.": (
        "{name} está etiquetado como artefacto, pero queda casi intacto. Mírelo, y "
        "cambie su etiqueta o elimínelo."
    ),
    "worst stretch": "peor tramo",
    "Look at the data from {onset:.1f} s. Unless that is the brain, as a seizure "
    "is, mark it as BAD_ and clean again.": (
        "Mire los datos desde {onset:.1f} s. Si no es el cerebro, como en una crisis, "
        "márquelo como BAD_ y limpie de nuevo."
    ),
    "blink rate": "frecuencia de parpadeo",
    "There are more blinks in “{high}” than in “{low}”, or they come at other "
    "times. Match the conditions' trials on blinks, or take it as a covariate, "
    "and report the difference. The brain's response to a blink stays after any "
    "cleaning.": (
        "Hay más parpadeos en «{high}» que en «{low}», o llegan en otros momentos. "
        "Iguale los ensayos de las condiciones en blinks, o úselo como covariable, e "
        "informe de la diferencia. La respuesta del cerebro al parpadeo queda tras "
        "cualquier limpieza."
    ),
    "gaze": "mirada",
    "The eyes' signal differs between “{high}” and “{low}”. Trust no frontal "
    "effect and no decoding until the EOG, or an eye tracker, fails to show it.": (
        "La señal de los ojos difiere entre «{high}» y «{low}». No confíe en ningún "
        "efecto frontal ni en la decodificación mientras los muestre también el EOG, "
        "o un seguidor ocular."
    ),
    "muscle tension": "tensión muscular",
    "Muscles are tenser in “{high}” than in “{low}”. Match the conditions' trials "
    "on muscle_db, or take it as a covariate, and report the difference. Trust "
    "no effect above 20 Hz that is strongest at the helmet's rim.": (
        "Los músculos están más tensos en «{high}» que en «{low}». Iguale los ensayos "
        "de las condiciones en muscle_db, o úselo como covariable, e informe de la "
        "diferencia. No confíe en efectos por encima de 20 Hz que sean máximos en el "
        "borde del casco."
    ),
    "heart rate": "frecuencia cardíaca",
    "The heart beats faster in “{high}” than in “{low}”. Match the conditions' "
    "trials on heart_rate, or take it as a covariate, and report the difference. "
    "Arousal may differ too.": (
        "El corazón late más deprisa en «{high}» que en «{low}». Iguale los ensayos "
        "de las condiciones en heart_rate, o úselo como covariable, e informe de la "
        "diferencia. La activación también puede diferir."
    ),
    "what was removed": "lo eliminado",
    "Cleaning changes the contrast of “{high}” and “{low}”. Compute your effect "
    "before and after cleaning, and report both.": (
        "La limpieza cambia el contraste entre «{high}» y «{low}». Calcule su efecto "
        "antes y después de limpiar, e informe de ambos."
    ),
    "what is left": "lo que queda",
    "“{high}” and “{low}” still differ along an artifact's topography. Check that "
    "your effect's topography is not that one, and that it survives dropping "
    "those components whole.": (
        "«{high}» y «{low}» aún difieren en la topografía de un artefacto. Compruebe "
        "que la de su efecto no es esa, y que resiste al eliminar enteros esos "
        "componentes."
    ),
    "labels": "etiquetas",
    "Keep recording this channel: without it, cleaning does worse here.": (
        "Siga registrando este canal: sin él, la limpieza es peor aquí."
    ),
    "timing": "tiempos",
}
