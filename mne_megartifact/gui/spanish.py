"""The Spanish texts."""

from .spanish_audit import AUDIT

SPANISH = AUDIT | {
    # Classes and actions
    "brain": "cerebro",
    "muscle artifact": "músculo",
    "eye blink": "ocular",
    "heart beat": "latido cardíaco",
    "line noise": "ruido de red",
    "channel noise": "ruido de canal",
    "other": "otro",
    "untouched": "intacto",
    "kept, less leaks": "conservado, sin las fugas",
    "artifact subtracted": "artefacto restado",
    "gated": "atenuado por segmentos",
    "removed whole": "eliminado entero",
    "low-passed": "filtrado paso bajo",
    "modes dropped": "modos descartados",
    # Menus, dialogs and status
    "&File": "&Archivo",
    "&Edit": "&Edición",
    "&Language": "&Idioma",
    "Open…": "Abrir…",
    "Open with its results…": "Abrir con sus resultados…",
    "Open the demo": "Abrir la demostración",
    "Save all": "Guardar todo",
    "Save all in…": "Guardar todo en…",
    "Save the plan": "Guardar el plan",
    "Save the labels": "Guardar las etiquetas",
    "Save the cleaned data": "Guardar los datos limpios",
    "Quit": "Salir",
    "Undo": "Deshacer",
    "Redo": "Rehacer",
    "Save": "Guardar",
    "Discard": "Descartar",
    "Cancel": "Cancelar",
    "Replace": "Reemplazar",
    "Dismiss": "Cerrar",
    "Your changes are not saved. Save them first?": (
        "Hay cambios sin guardar. ¿Desea guardarlos antes?"
    ),
    "These files in {folder} will be replaced:": (
        "Se reemplazarán estos archivos de {folder}:"
    ),
    "Open a recording": "Abrir un registro",
    "Folder of the results": "Carpeta de los resultados",
    "The electrodes have no positions. Choose a montage, or type its file:": (
        "Los electrodos no tienen posición. Elija un montaje o escriba su archivo:"
    ),
    "Open a recording from the File menu.": "Abra un registro desde el menú Archivo.",
    "Files are being saved. Close the window when that is done.": (
        "Se están guardando archivos. Cierre la ventana cuando termine."
    ),
    "Saved in {folder}": "Guardado en {folder}",
    "Opening…": "Abriendo…",
    "Saving…": "Guardando…",
    "Cleaning…": "Limpiando…",
    "Simulating…": "Simulando…",
    "Comparing filters…": "Comparando filtros…",
    "Filtering…": "Filtrando…",
    "Simulating the demo recording": "Simulando el registro de demostración",
    "Filtering a copy": "Filtrando una copia",
    # Fields
    "Enter a number from {low:g} to {high:g}.": (
        "Escriba un número entre {low:g} y {high:g}."
    ),
    "Enter a whole number from {low:g} to {high:g}.": (
        "Escriba un número entero entre {low:g} y {high:g}."
    ),
    "Correct the marked value first.": "Corrija primero el valor señalado.",
    "The data hold nothing from half their sampling rate up.": (
        "Los datos no contienen nada a partir de la mitad de su frecuencia de muestreo."
    ),
    "A segment must fit in the recording.": "Un segmento debe caber en el registro.",
    "Method": "Método",
    "Subtract the artifact": "Restar el artefacto",
    "Gate by segment": "Atenuar por segmentos",
    "Exclude whole": "Excluir entero",
    "Low-pass muscle": "Paso bajo (músculo)",
    "Drop modes (EMD)": "Descartar modos (EMD)",
    "Segment (s)": "Segmento (s)",
    "Smoothing": "Suavizado",
    "Gaussian": "Gaussiano",
    "Moving average": "Media móvil",
    "Width (s)": "Anchura (s)",
    "Cut-off (Hz)": "Corte (Hz)",
    # Review
    "Review": "Revisar",
    "Component": "Componente",
    "Label": "Etiqueta",
    "{total} components, {count} to look at again (?)": (
        "{total} componentes, {count} por revisar (?)"
    ),
    "reviewed": "revisado",
    "needs a second look": "conviene revisarlo",
    "{share:.0%} of its power removed": "se elimina el {share:.0%} de su potencia",
    "Shown from {edge:g} Hz up": "Se muestra a partir de {edge:g} Hz",
    "The data have been filtered": "Los datos están filtrados",
    "accept, and next": "aceptar y seguir",
    "keep untouched": "dejar intacto",
    "remove whole": "eliminar entero",
    "Before": "Antes",
    "After": "Después",
    "Whole recording": "Registro completo",
    "Close-up": "Detalle",
    "Close-up (rows {height:.0f} SD apart)": "Detalle ({height:.0f} DE entre filas)",
    "P(artifact)": "P(artefacto)",
    "Time (s)": "Tiempo (s)",
    "Frequency (Hz)": "Frecuencia (Hz)",
    "dB from the peak": "dB bajo el pico",
    "strongest at {channel}": "máximo en {channel}",
    "gradiometers, RMS": "gradiómetros, RMS",
    "tangential axes, RMS": "ejes tangenciales, RMS",
    "weights in channel order": "pesos por orden de canal",
    "z-scored": "Tipificado",
    "Mean": "Media",
    "SD": "Desviación estándar",
    "Maximum": "Máximo",
    "Minimum": "Mínimo",
    "Median": "Mediana",
    "Power": "Potencia",
    "RMS": "Valor eficaz",
    "Zero crossings": "Cruces por cero",
    "Dominant frequency (Hz)": "Frec. dominante (Hz)",
    # Simulate
    "Simulate": "Simular",
    "Add an artifact of known timing and power to a brain component, clean it, and "
    "compare the result with the component as it was. The recording itself is not "
    "changed.": (
        "Añada a un componente cerebral un artefacto de tiempos y potencia conocidos, "
        "límpielo y compare el resultado con el componente original. El registro no "
        "se modifica."
    ),
    "Artifact": "Artefacto",
    "Fragment": "Fragmento",
    "Found by the model": "Hallado por el modelo",
    "From start to stop": "De inicio a fin",
    "Start (s)": "Inicio (s)",
    "Stop (s)": "Fin (s)",
    "The fragment must lie within the recording, and last 0.1 s or more.": (
        "El fragmento debe estar dentro del registro y durar al menos 0.1 s."
    ),
    "Seed": "Semilla",
    "Mask": "Máscara",
    "Published schedule": "Pauta publicada",
    "Always on": "Siempre activo",
    "Power (%)": "Potencia (%)",
    "Add to": "Añadir a",
    "Add the artifact": "Añadir el artefacto",
    "Treat as": "Tratar como",
    "The artifact's class": "La clase del artefacto",
    "The model's label": "La etiqueta del modelo",
    "Clean and compare": "Limpiar y comparar",
    "Contaminated": "Contaminado",
    "Cleaned": "Limpio",
    "Truth": "Original",
    "{name} with the artifact added": "{name} con el artefacto añadido",
    "The artifact is on for {share:.0%} of the time.": (
        "El artefacto está activo el {share:.0%} del tiempo."
    ),
    "Its fragment runs from {start:.1f} to {stop:.1f} s.": (
        "Su fragmento va de {start:.1f} a {stop:.1f} s."
    ),
    "The model says {label} ({probability:.2f}). Result: {action}.": (
        "El modelo dice {label} ({probability:.2f}). Resultado: {action}."
    ),
    "Against the truth": "Frente al original",
    "Error reduced by (dB)": "Reducción del error (dB)",
    "Correlation before": "Correlación antes",
    "Correlation after": "Correlación después",
    "Artifact segments found": "Segmentos con artefacto hallados",
    "Clean segments kept": "Segmentos limpios conservados",
    # Filter
    "Filter": "Filtrar",
    "Choose a filter and compare its four designs: each one's response, and the "
    "spectrum of the first minute before and after it.": (
        "Elija un filtro y compare sus cuatro diseños: la respuesta de cada uno y el "
        "espectro del primer minuto antes y después."
    ),
    "Type": "Tipo",
    "Low-pass": "Paso bajo",
    "High-pass": "Paso alto",
    "Band-pass": "Paso banda",
    "Notch": "Rechazo de banda",
    "From (Hz)": "Desde (Hz)",
    "Up to (Hz)": "Hasta (Hz)",
    "Centre (Hz)": "Centro (Hz)",
    "Width (Hz)": "Anchura (Hz)",
    "Order": "Orden",
    "Ripple (dB)": "Rizado (dB)",
    "Attenuation (dB)": "Atenuación (dB)",
    "Compare the designs": "Comparar los diseños",
    "Family": "Familia",
    "Elliptic": "Elíptico",
    "Apply to the recording": "Aplicar al registro",
    "Applied (Ctrl+Z undoes):": "Aplicado (Ctrl+Z deshace):",
    "No filter has been applied.": "No se ha aplicado ningún filtro.",
    "Gain, both passes (dB)": "Ganancia, ida y vuelta (dB)",
    "lowpass": "paso bajo",
    "highpass": "paso alto",
    "bandpass": "paso banda",
    "notch": "rechazo de banda",
    "its coefficients cannot be computed in double precision": (
        "sus coeficientes no pueden calcularse en doble precisión"
    ),
    "a pole reaches the unit circle, so it would never settle": (
        "un polo alcanza la circunferencia unidad, así que nunca se asentaría"
    ),
    "rounding its coefficients moves the cut-off": (
        "redondear sus coeficientes desplaza el corte"
    ),
    "rounding errors grow inside it until they distort the signal": (
        "los errores de redondeo crecen hasta distorsionar la señal"
    ),
}

# Finished messages. What stands for each {} is translated in its turn.
LIBRARY_MESSAGES = {
    "The {} design ({} {} Hz, order {}) is unstable: {}. Lower the order, or move the "
    "cut-off away from 0 and {} Hz.": (
        "El diseño {} ({} {} Hz, orden {}) es inestable: {}. Baje el orden o aleje el "
        "corte de 0 y de {} Hz."
    ),
    "The {} design rings for {} s, longer than the data, so edge effects are likely. "
    "Lower the order, or filter a longer recording.": (
        "El diseño {} oscila durante {} s, más que los datos, así que habrá efectos de "
        "borde. Baje el orden o filtre un registro más largo."
    ),
    "No 5 s segment of component {} has an artifact probability above 0.9 (the highest "
    "is {}). Choose another component, or give span=(start, stop).": (
        "Ningún segmento de 5 s del componente {} supera una probabilidad de artefacto "
        "de 0.9 (la mayor es {}). Elija otro componente o indique el inicio y el fin."
    ),
    "There are only {} s of data outside BAD_ annotations, so the labels are less "
    "sure. Use {} s or more, or review them by eye.": (
        "Solo hay {} s de datos fuera de las anotaciones BAD_, así que las etiquetas "
        "son menos seguras. Use {} s o más, o revíselas a ojo."
    ),
    "The ICA and the decisions saved in {} were opened.": (
        "Se han abierto la ICA y las decisiones guardadas en {}."
    ),
    "Could not read {}. Check that it is a whole, continuous recording in a format "
    "that mne.io.read_raw opens. (The reader said: {})": (
        "No se pudo leer {}. Compruebe que es un registro continuo y completo en un "
        "formato que abra mne.io.read_raw. (Mensaje del lector: {})"
    ),
    "Reading {}": "Leyendo {}",
    "Fitting {} components with {}": "Ajustando {} componentes con {}",
    "pass {} of at most {}": "pasada {} de {} como máximo",
    "Labelling {} components": "Etiquetando {} componentes",
    "Simulated: {}": "Simulado: {}",
    "ICA{}: {}": "ICA{}: {}",
    "{}, {} Hz, {}, order {}": "{}, {} Hz, {}, orden {}",
    "{} rings for {} s": "{}\noscila durante {} s",
    "{} power (dB re {})": "Potencia {} (dB ref. {})",
}
