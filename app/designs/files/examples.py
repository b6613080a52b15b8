"""The example files of /docs."""

MANIFESTS = {
    "rack": (
        "A rack of tubes, in households",
        "Sample ID,Household,Rack,Position\n007,H1,RACK1,A1\n008,H1,RACK1,A2\n012,H2,RACK1,A3\n",
    )
}

MATRICES = {
    "dense": (
        "A row of 0 and 1 for each pool",
        "1,1,1,0,0,0\n1,0,0,1,1,0\n0,1,0,1,0,1\n0,0,1,0,1,1\n",
    ),
    "lists": ("The pools of each sample", "sample,pools\nS1,1;2\nS2,1;3\nS3,2;3\n"),
}
