"""Figures quoted from Li, Xu and Cheng, "Functional data clustering via information maximization".

Nothing here was measured by this project.
"""

#: Methods from the R package funcy, which are quoted and not rerun.
RIVALS = ("funHDDC", "funclust", "distclust", "iterSubspace", "waveclust", "fscm")

#: By simulation and method: mean purity, its standard deviation, mean ARI, its standard deviation.
CLUSTERING = {
    1: {
        "fmi": (0.9140, 0.0241, 0.8495, 0.0362),
        "fsmi": (0.9340, 0.0352, 0.8645, 0.0262),
        "bspline-kmeans": (0.8632, 0.0684, 0.8039, 0.0748),
        "bspline-mixture": (0.7880, 0.0484, 0.6593, 0.0577),
        "fpca-kmeans": (0.8097, 0.0672, 0.7287, 0.0621),
        "fpca-mixture": (0.8564, 0.0634, 0.7743, 0.0579),
        "funHDDC": (0.8693, 0.0532, 0.8058, 0.0437),
        "funclust": (0.8837, 0.0635, 0.8286, 0.0826),
        "distclust": (0.8619, 0.0421, 0.7945, 0.0524),
        "iterSubspace": (0.8440, 0.0374, 0.7657, 0.0216),
        "waveclust": (0.6730, 0.0773, 0.5260, 0.0732),
        "fscm": (0.8406, 0.0463, 0.7534, 0.0467),
    },
    2: {
        "fmi": (0.8895, 0.0267, 0.7712, 0.0259),
        "fsmi": (0.8937, 0.0226, 0.7939, 0.0326),
        "bspline-kmeans": (0.7347, 0.0668, 0.6149, 0.0765),
        "bspline-mixture": (0.6775, 0.0853, 0.5790, 0.0867),
        "fpca-kmeans": (0.7537, 0.0730, 0.6251, 0.1027),
        "fpca-mixture": (0.8329, 0.0874, 0.7343, 0.1374),
        "funHDDC": (0.7872, 0.1213, 0.6771, 0.1325),
        "funclust": (0.6321, 0.0833, 0.4287, 0.1118),
        "distclust": (0.7924, 0.0352, 0.6985, 0.0393),
        "iterSubspace": (0.8276, 0.0364, 0.7286, 0.0378),
        "waveclust": (0.8644, 0.1373, 0.7586, 0.1493),
        "fscm": (0.8409, 0.0289, 0.7502, 0.0312),
    },
}

#: CPU seconds by method and simulation. For fmi and fsmi they leave out the choice of λ or v.
SECONDS = {
    "fmi": {1: 0.859, 2: 1.329},
    "fsmi": {1: 0.466, 2: 0.633},
    "bspline-kmeans": {1: 0.193, 2: 0.246},
    "bspline-mixture": {1: 0.228, 2: 0.318},
    "fpca-kmeans": {1: 0.123, 2: 0.185},
    "fpca-mixture": {1: 0.153, 2: 0.183},
    "funHDDC": {1: 0.675, 2: 0.796},
    "funclust": {1: 15.003, 2: 66.209},
    "distclust": {1: 68.047, 2: 155.613},
    "iterSubspace": {1: 0.213, 2: 0.271},
    "waveclust": {1: 10.594, 2: 33.528},
    "fscm": {1: 4.059, 2: 8.668},
}

#: Mean accuracy by method, n and simulation.
ACCURACY = {
    "naive-bayes": {
        300: {3: 0.9332, 4: 0.8791, 5: 0.8431, 6: 0.8692},
        600: {3: 0.9471, 4: 0.8979, 5: 0.8566, 6: 0.8927},
    },
    "logistic": {
        300: {3: 0.9126, 4: 0.8401, 5: 0.8492, 6: 0.8510},
        600: {3: 0.9310, 4: 0.8664, 5: 0.8622, 6: 0.8747},
    },
    "fmi": {
        300: {3: 0.8498, 4: 0.8053, 5: 0.7548, 6: 0.7949},
        600: {3: 0.8517, 4: 0.8329, 5: 0.7669, 6: 0.8137},
    },
    "fsmi": {
        300: {3: 0.8345, 4: 0.7862, 5: 0.7527, 6: 0.8043},
        600: {3: 0.8464, 4: 0.8112, 5: 0.7671, 6: 0.8244},
    },
}

#: By rule and simulation: % under, % right, % over, mean k, its standard deviation.
NUMBER = {
    "elbow": {
        1: (0, 88, 12, 2.15, 0.43),
        2: (4, 82, 14, 3.12, 0.47),
        3: (0, 85, 15, 2.19, 0.48),
        4: (0, 81, 19, 2.24, 0.53),
        5: (3, 79, 18, 3.20, 0.57),
        6: (6, 74, 20, 3.16, 0.54),
    },
    "mbic": {
        1: (0, 84, 16, 2.22, 0.54),
        2: (2, 79, 19, 3.17, 0.43),
        3: (0, 86, 14, 2.14, 0.48),
        4: (0, 77, 23, 2.30, 0.61),
        5: (4, 74, 22, 3.21, 0.55),
        6: (7, 69, 24, 3.19, 0.58),
    },
}

#: (purity, ARI) by data set and method.
REAL = {
    "growth": {
        "fmi": (0.9698, 0.7951),
        "fsmi": (0.9587, 0.7601),
        "bspline-kmeans": (0.7845, 0.4560),
        "bspline-mixture": (0.7549, 0.4274),
        "fpca-kmeans": (0.6443, 0.1471),
        "fpca-mixture": (0.9518, 0.7586),
        "funHDDC": (0.9670, 0.7907),
        "funclust": (0.6988, 0.1876),
        "distclust": (0.8467, 0.6073),
        "iterSubspace": (0.9355, 0.7560),
        "waveclust": (0.8544, 0.6302),
        "fscm": (0.9227, 0.7146),
    },
    "ECG200": {
        "fmi": (0.8751, 0.7251),
        "fsmi": (0.8530, 0.7001),
        "bspline-kmeans": (0.7445, 0.6060),
        "bspline-mixture": (0.8150, 0.6774),
        "fpca-kmeans": (0.7673, 0.6471),
        "fpca-mixture": (0.8118, 0.6686),
        "funHDDC": (0.7542, 0.6107),
        "funclust": (0.8418, 0.6776),
        "distclust": (0.7467, 0.6073),
        "iterSubspace": (0.8355, 0.6960),
        "waveclust": (0.7644, 0.6202),
        "fscm": (0.8227, 0.6846),
    },
    "canadian_temperature": {
        "fmi": (0.8857, 0.6984),
        "fsmi": (0.9143, 0.7840),
        "bspline-kmeans": (0.7714, 0.4680),
        "bspline-mixture": (0.8286, 0.6785),
        "fpca-kmeans": (0.7714, 0.5083),
        "fpca-mixture": (0.8286, 0.5830),
        "funHDDC": (0.8571, 0.6528),
        "funclust": (0.8571, 0.6774),
        "distclust": (0.8286, 0.6246),
        "iterSubspace": (0.8857, 0.7414),
        "waveclust": (0.8286, 0.5680),
        "fscm": (0.8571, 0.7169),
    },
}

COVID_LEFT_OUT = ("Tibet", "Ningxia", "Macau")

_SEVEN = (
    (
        "Hebei",
        "Heilongjiang",
        "Jiangxi",
        "Shandong",
        "Hubei",
        "Hunan",
        "Hainan",
        "Chongqing",
        "Guizhou",
        "Shaanxi",
        "Qinghai",
        "Inner Mongolia",
    ),
    ("Hong Kong",),
    ("Taiwan",),
    ("Shanghai",),
    ("Jilin",),
    (
        "Beijing",
        "Tianjin",
        "Liaoning",
        "Jiangsu",
        "Zhejiang",
        "Fujian",
        "Henan",
        "Guangdong",
        "Guangxi",
        "Sichuan",
        "Yunnan",
    ),
    ("Shanxi", "Anhui", "Gansu", "Xinjiang"),
)

#: The regions in each cluster, by method.
COVID_GROUPS = {"fmi": _SEVEN, "fsmi": (_SEVEN[0] + _SEVEN[6], *_SEVEN[1:6])}
