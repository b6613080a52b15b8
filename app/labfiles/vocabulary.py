"""The one table of the words that labs write, by meaning and language. `words` looks them up.

Case and accents do not count. In a heading neither do spaces and punctuation, and of two headings
in one role the one nearer the start of its line is the more telling.
"""

from typing import Literal, NamedTuple

Role = Literal[
    "well", "position", "tube", "pool", "row", "column", "plate", "rack", "sample", "name", "group",
    "risk", "target", "dye", "status", "comment", "task", "omit", "include", "cycle", "replicate",
    "run",
]  # fmt: skip
Meaning = Literal[
    "positive", "negative", "invalid", "yes", "no", "no_ct", "doubt", "fine", "hedge", "control",
    "internal_control", "value", "derived", "layout", "protocol",
    "no_tube", "no_read", "total", "amount", "destination",
]  # fmt: skip


class Words(NamedTuple):
    """Each language's words, with commas between."""

    en: str
    fr: str
    de: str
    es: str
    pt: str
    zh: str
    other: str = ""


HEADINGS: dict[Role, Words] = {
    "well": Words(
        "well position, well positions, well pos, well name, well location, well, wells,"
        " source well, well id, well no, well number, well nr",
        "position du puits, position puits, puits, puit, cupule, n° puits",
        "kavität, vertiefung, napf, näpfchen",
        "posición del pocillo, pocillo, pocillos, pozo",
        "posição do poço, poço, poços, cavidade",
        "孔位, 孔位置, 反应孔, 反应孔位置, 孔号, 孔",
        "pozzetto, <>",
    ),
    "position": Words(
        "position, tube position, rack position, location cell, pos, sample pos, location,"
        " coordinate, coordinates, slot, site id",
        "emplacement, coordonnées",
        "platz, stellplatz, koordinate",
        "posición, ubicación, coordenada",
        "posição, localização",
        "位置, 管位",
        "posizione, positie",
    ),
    "tube": Words(
        "tube, tube no, tube number, no, nr, #",
        "n° tube, n° de tube, numéro",
        "röhrchen, röhrchen nr, nummer, lfd nr",
        "tubo, n° tubo, n° de tubo",
        "número do tubo",
        "管号, 序号",
    ),
    "pool": Words(
        "pool, pools, pool no, pool nr, pool number, pool id, pool name",
        "n° pool, n° de pool, n° du pool, numéro de pool, numéro du pool, mélange",
        "poolnummer, sammelprobe",
        "número de pool, número del pool, mezcla",
        "número do pool, n° do pool",
        "混样, 混样号, 混样编号, 混管, 混管号, 混管编号, 混合池, 样本池, 池, 池号",
    ),
    "row": Words(
        "row, well row, plate row, location row",
        "ligne, rangée",
        "reihe, zeile",
        "fila",
        "linha",
        "行",
    ),
    "column": Words(
        "column, col, well column, well col, plate column, location column",
        "colonne",
        "spalte",
        "columna",
        "coluna",
        "列",
    ),
    "plate": Words(
        "plate, source plate, plate id, plate no, plate number, plate name, plate barcode",
        "plaque, n° plaque, n° de plaque, id plaque",
        "platte, platten id, platten nr, plattennummer",
        "placa, n° placa, n° de placa, id placa",
        "id da placa, número da placa",
        "板, 板号, 孔板, 板编号",
    ),
    "rack": Words(
        "rack, rack id, rack name, rack barcode, box",
        "portoir, boîte",
        "gestell, ständer",
        "gradilla, caja",
        "estante, caixa",
        "架, 架号, 试管架, 样本架",
    ),
    "sample": Words(
        "sample id, sample ids, specimen id, sample barcode, accession, accession number,"
        " accession no, accession id, id, sample, samples, sample name, specimen, barcode,"
        " tube barcode, tube code, tube id, lab id, sample no, sample number, sample code,"
        " specimen no, specimen number, lab no, lab number, identifier, patient id, subject id",
        "id échantillon, n° échantillon, n° d'échantillon, numéro d'échantillon, identifiant,"
        " échantillon, échantillons, nom de l'échantillon, prélèvement, code-barres, code barre",
        "proben id, probennummer, proben nr, labornummer, auftragsnummer, probe, proben,"
        " probenname, probenbezeichnung",
        "id muestra, id de muestra, id de la muestra, n° muestra, número de muestra,"
        " código de muestra, identificador, muestra, muestras, nombre de la muestra,"
        " código de barras",
        "id amostra, id da amostra, n° amostra, número da amostra, código da amostra, amostra,"
        " amostras, nome da amostra",
        "样本编号, 样品编号, 标本编号, 样本号, 样品号, 标本号, 样本id, 样本条码, 条码, 条码号,"
        " 条形码, 样本, 样品, 标本, 样本名称, 样品名称, 样本名",
    ),
    "name": Words("name", "nom", "bezeichnung", "nombre", "nome", "名称, 姓名"),
    "group": Words(
        "group, group id, group name, household, household id, family, family id, cluster",
        "groupe, foyer, ménage, famille",
        "gruppe, haushalt, familie",
        "grupo, hogar, familia",
        "domicílio, agregado familiar",
        "组, 组别, 分组, 家庭, 家庭编号, 户号",
    ),
    "risk": Words("risk, relative risk", "risque", "risiko", "riesgo", "risco", "风险"),
    "target": Words(
        "target name, target, detector name, detector, gene name, gene, assay, assay name,"
        " analyte, analyte name",
        "nom de la cible, cible, détecteur",
        "zielname, ziel, zielgen, gen, analyt",
        "nombre de la diana, diana, objetivo, analito",
        "nome do alvo, alvo",
        "靶标, 靶标名称, 靶基因, 目标, 目标基因, 基因, 基因名称, 检测项目",
    ),
    "dye": Words(
        "fluor, reporter, dye, dyes, fluorophore, channel, filter, wavelength",
        "fluorochrome, canal, filtre, longueur d'onde",
        "farbstoff, fluorophor, kanal, wellenlänge",
        "fluoróforo, filtro, longitud de onda",
        "corante, comprimento de onda",
        "染料, 荧光, 荧光基团, 报告基团, 通道, 荧光通道, 波长",
    ),
    "status": Words(
        "amp status, amplification status, call, result, results, status, interpretation,"
        " ct comment, target call, qualitative result, outcome, verdict, conclusion,"
        " analyte result, final result, test result, pcr result, res",
        "résultat, résultats, résultat final, statut, état",
        "ergebnis, ergebnisse, befund, bewertung, beurteilung",
        "resultado, resultados, resultado final, interpretación, estado, conclusión",
        "interpretação, conclusão, laudo, situação",
        "结果, 检测结果, 定性结果, 判定, 判读, 结论, 状态",
    ),
    "comment": Words(
        "comment, comments, note, notes, remark, remarks, qc, qc status, qc result, well status,"
        " validity",
        "commentaire, commentaires, remarque, remarques, observation, observations",
        "kommentar, kommentare, bemerkung, bemerkungen, anmerkung, hinweis",
        "comentario, comentarios, observación, observaciones, nota, notas",
        "observação, observações, obs",
        "备注, 注释, 说明",
    ),
    "task": Words(
        "task, type, content, sample type, well type, control type, role, assay role",
        "tâche, contenu, type d'échantillon",
        "typ, inhalt, probentyp",
        "tipo, contenido, tipo de muestra",
        "conteúdo, tipo de amostra",
        "类型, 样本类型, 样品类型, 任务",
    ),
    "omit": Words(
        "omit, omitted, exclude, excluded, is excluded",
        "omettre, exclure, exclu",
        "auslassen, ausschließen, ausgeschlossen",
        "omitir, excluir, excluido",
        "omitido",
        "忽略, 排除",
    ),
    "include": Words(
        "include, included", "inclure, inclus", "einschließen", "incluir", "incluído", "包含"
    ),
    "cycle": Words(
        "cycle, cycle number, cycle no, cycle nr, cycles",
        "n° de cycle",
        "zyklus, zyklen",
        "ciclo",
        "ciclos",
        "循环, 循环数",
    ),
    "run": Words(
        "run, run name, run id, run no, run number, experiment, experiment name",
        "série, expérience",
        "lauf, versuch",
        "corrida, experimento",
        "ensaio",
        "运行, 实验名称",
    ),
    "replicate": Words(
        "replicate, rep, repl, replica, duplicate, dup, dupl, triplicate, repeat, rerun, retest",
        "réplicat, réplique, duplicat, duplicata, doublon, répétition",
        "replikat, duplikat, doppelbestimmung, wiederholung, wdh",
        "duplicado, triplicado, repetición",
        "replicata, triplicata, repetição",
        "复孔, 重复, 平行",
    ),
}

WORDS: dict[Meaning, Words] = {
    "positive": Words(
        "1, +, ++, +++, (+), +ve, p, pos, positive, detected, present, presence, reactive",
        "positif, détecté, détectée, détectable, présente, réactif",
        "positiv, nachgewiesen, nachweisbar, reaktiv",
        "positivo, positiva, detectado, detectada, reactivo",
        "detetado, detectável, detetável, reagente, reativo",
        "阳性, 阳, 陽性, 检出, 檢出, 有反应",
        "positief",
    ),
    "negative": Words(
        "0, -, (-), -ve, n, neg, negative, not detected, notdetected, undetected, non detected,"
        " none detected, not detectable, undetectable, absent, absence, non reactive, nonreactive,"
        " not reactive",
        "négatif, non détecté, non détectée, non détectable, indétectable, absente, non réactif",
        "negativ, nicht nachgewiesen, nicht nachweisbar, nicht reaktiv, kein nachweis",
        "negativo, negativa, no detectado, no detectada, no detectable, no se detecta, ausente,"
        " no reactivo",
        "não detectado, não detectada, não detetado, não detectável, não detetável, indetectável,"
        " não reagente, não reativo",
        "阴性, 阴, 陰性, 未检出, 未檢出, 未检测到, 无反应",
        "negatief",
    ),
    "invalid": Words(
        "invalid, inconclusive, indeterminate, equivocal, uncertain, unconfirmed, borderline,"
        " failed, fail, error, void, omit, omitted, excluded, missing, missed, masked, unread,"
        " no reading, no result, no call, not tested, not done, ?",
        "invalide, non valide, indéterminé, ininterprétable, non concluant, douteux, équivoque,"
        " échec, erreur, non testé, non réalisé",
        "ungültig, grenzwertig, fraglich, unklar, nicht auswertbar, nicht eindeutig, fehler,"
        " fehlgeschlagen, nicht getestet, nicht durchgeführt",
        "inválido, no válido, indeterminado, no concluyente, dudoso, equívoco, fallido,"
        " no realizado, sin resultado",
        "inconclusivo, duvidoso, falha, falhou, erro, não realizado, não testado, sem resultado",
        "无效, 無效, 可疑, 不确定, 灰区, 失败, 错误, 未检测, 未测, 无结果",
    ),
    "yes": Words("true, y, yes", "vrai, oui", "wahr, ja", "verdadero, sí", "verdadeiro, sim", "是"),
    "no": Words("false, no", "faux, non", "falsch, nein", "falso", "não", "否"),
    # What only a qPCR writes in place of a Ct.
    "no_ct": Words(
        "undetermined, undet, no ct, no cq, no cp, noct, no amp, no amplification",
        "pas de ct, pas d'amplification",
        "n. def., n.def., unbestimmt, kein ct, keine amplifikation",
        "sin ct, sin amplificación",
        "sem ct, sem amplificação",
        "无ct, 无ct值, 无扩增, 未扩增",
    ),
    # Anywhere in a remark, these disown a well.
    "doubt": Words(
        "inconclusive, uncertain, unconfirmed, invalid, failed, fail, failure, equivocal,"
        " indeterminate, borderline, multi ct, inhibited, inhibition, contaminated, contamination,"
        " pending, aborted, canceled, cancelled, rejected, repeat, retest, re test, rerun, re run,"
        " redo, recheck, qns, insufficient, not tested, not done, not run, evaporated, leaked,"
        " not valid, not ok, no result, spilt, spilled, doubtful, questionable, do not report",
        "invalide, indéterminé, ininterprétable, non concluant, douteux, équivoque, échec, inhibé,"
        " contaminé, en attente, annulé, refaire, répéter, repasser, retester, insuffisant,"
        " non valide, non conforme, à contrôler, à vérifier",
        "ungültig, grenzwertig, fraglich, unklar, nicht auswertbar, fehlgeschlagen, inhibiert,"
        " kontaminiert, ausstehend, abgebrochen, wiederholen, nachtesten, zu wenig,"
        " nicht gültig, zweifelhaft",
        "inválido, indeterminado, no concluyente, dudoso, fallido, inhibido, contaminado,"
        " pendiente, anulado, rechazado, repetir, insuficiente, no válido",
        "inconclusivo, duvidoso, falha, falhou, inibido, pendente, cancelado, rejeitado, refazer",
        "无效, 可疑, 不确定, 灰区, 失败, 抑制, 污染, 待定, 复查, 复检, 重测, 重做, 不足",
    ),
    # Statuses that say nothing against a well.
    "fine": Words(
        "ok, okay, pass, passed, valid, good, normal, complete, completed, done, none, unknown,"
        " approved, accepted, reviewed, released, final, analysed, analyzed, validated, verified",
        "valide, validé, conforme, terminé, ras, inconnu",
        "gültig, in ordnung, i.o., bestanden, freigegeben, fertig, unbekannt",
        "válido, validado, correcto, aprobado, completado, desconocido",
        "aprovado, concluído, liberado, desconhecido",
        "有效, 正常, 通过, 合格, 完成, 未知",
    ),
    # Beside a result word, these make it less than a result.
    "hedge": Words(
        "not, no, non, never, false, presumptive, presumed, probable, probably, possible, possibly,"
        " maybe, likely, suspect, suspected, expected, previous, previously, was, if, or, but,"
        " almost, nearly, last, prior",
        "pas, faux, présumé, attendu, ou, mais",
        "nicht, kein, falsch, vermutlich, wahrscheinlich, verdacht, erwartet, oder, aber",
        "falso, presunto, presuntivo, posible, sospechoso, esperado, pero",
        "não, provável, possível, suspeito, mas",
        "不, 非, 未, 假, 疑似, 可能, 或",
    ),
    # A well that holds no sample.
    "control": Words(
        "control, controls, ctrl, ctl, ntc, nc, pc, nrt, standard, std, blank, calibrator",
        "contrôle, témoin, étalon, blanc",
        "kontrolle, positivkontrolle, negativkontrolle, leerwert, nk, pk",
        "estándar, blanco, calibrador",
        "padrão, branco",
        "对照, 质控, 标准品, 空白",
    ),
    "internal_control": Words(
        "internal control, internal ctrl, int control, int ctrl, internal positive control,"
        " extraction control, process control, inhibition control, endogenous control, ic, ipc,"
        " iac, spc, rnase p, rnasep, rnp, rp, rpp30, hrp30, ms2, phhv, xeno",
        "contrôle interne, témoin interne, contrôle d'extraction, contrôle d'inhibition, ci",
        "interne kontrolle, extraktionskontrolle, inhibitionskontrolle, ik",
        "control interno, control de extracción, control endógeno, arnasa p, rnasa p",
        "controle interno, controlo interno, controle de extração, controle endógeno",
        "内标, 内参, 内对照, 内部对照, 内控",
    ),
    # As in "Ct value".
    "value": Words("value, values", "valeur", "wert, werte", "valor", "valores", "值"),
    # What is calculated from Cts, and so holds numbers on negative wells too.
    "derived": Words(
        "mean, avg, ave, average, median, sd, std, stdev, stddev, dev, se, sem, err, error, cv, ci,"
        " conf, confidence, threshold, thr, delta, dd, cutoff, cut off, min, max, method,"
        " adjusted, corrected, equivalent, eq, diff, range, flag, auto, automatic, expected, norm,"
        " normalised, normalized, limit, score",
        "moyenne, moyen, moy, écart, seuil",
        "mittelwert, mittel, mw, abweichung, schwelle",
        "media, medio, promedio, desviación, umbral",
        "desvio, limiar",
        "平均, 均值, 标准差",
    ),
    # The title of a grid that says what was put in the wells.
    "layout": Words(
        "layout, map, platemap",
        "plan de plaque, disposition",
        "belegung, plattenbelegung, pipettierschema",
        "mapa, distribución",
        "disposição",
        "布局, 布板, 排板",
    ),
    # Two of these in a header make its rows the steps of a thermal protocol.
    "protocol": Words(
        "step, stage, segment, temp, temperature, time, hold, duration, goto, loops, ramp",
        "étape, température, durée, temps",
        "schritt, temperatur, zeit, dauer",
        "paso, etapa, temperatura, tiempo",
        "passo, tempo",
        "步骤, 温度, 时间",
    ),
    # In place of an id: the position is empty.
    "no_tube": Words(
        "empty, no tube, notube, no trakmate, no sample, no vial, vacant, unused, empty well",
        "vide, pas de tube",
        "leer, kein röhrchen, keine probe",
        "vacío, vacía, sin tubo, sin muestra",
        "vazio, vazia, sem tubo, sem amostra",
        "空, 空位, 空孔, 无管",
    ),
    # In place of an id: there may be a tube, whose code the scanner could not read.
    "no_read": Words(
        "no read, noread, no scan, noscan, not read, not scanned, unread, unreadable, read error,"
        " no code, nocode, no barcode, nobarcode, no decode, decode failure, error, n/a, null",
        "illisible, non lu, erreur",
        "nicht lesbar, nicht gelesen, unlesbar, kein code, fehler",
        "ilegible, no leído, sin lectura",
        "ilegível, não lido, sem leitura, erro",
        "未读, 未读取, 未识别, 读取失败, 无法识别, 无条码",
    ),
    # The label of a line that sums up a table.
    "total": Words(
        "total, totals, subtotal, sub total, grand total, sum, count, total samples, total count,"
        " sample count, number of samples, total number of samples",
        "sous total, total général, somme, nombre d'échantillons",
        "summe, zwischensumme, gesamt, gesamtsumme, gesamtergebnis, insgesamt, anzahl",
        "suma, total general, total de muestras, recuento",
        "soma, total geral, total de amostras, contagem",
        "合计, 总计, 小计, 总数, 共计",
    ),
    # In the heading of a column that measures, and so names nothing.
    "amount": Words(
        "volume, vol, ul, μl, ml, nl, concentration, conc, amount, quantity, size, count, dilution",
        "quantité, taille",
        "volumen, konzentration, menge, anzahl",
        "concentración, cantidad, tamaño",
        "concentração, quantidade, tamanho",
        "体积, 浓度, 数量",
    ),
    # In the heading of a column that says where a sample goes, and not where it stands.
    "destination": Words(
        "destination, dest, dst, target", "cible", "ziel", "destino", "alvo", "目标"
    ),
}
