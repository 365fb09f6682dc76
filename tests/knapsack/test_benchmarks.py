from experiments.knapsack import ablation, quality, scale


def test_quality_reaches_every_value_of_a_sample(data, capsys):
    quality.main([str(data), "--seeds", "1", "--every", "12"])
    assert capsys.readouterr().out.count("48 of 48") == 2


def test_ablation_has_a_row_for_each_variant(data, capsys):
    ablation.main([str(data), "--tiny"])
    assert capsys.readouterr().out.count(" of 48 ") == len(ablation.VARIANTS)


def test_scale_measures_dense_and_sparse(capsys):
    scale.main(["--tiny"])
    assert capsys.readouterr().out.count("peak memory") == 2
