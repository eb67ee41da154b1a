from prtkq_stream.result import Answer, Result, Stats


def result_with(*attributes, document="north"):
    answers = [
        Answer(document, "1.1", "/image[1]/region[1]", "region", 0.9, 0.9, 0.9, False, own, "ship")
        for own in attributes
    ]
    return Result(len(answers), answers, Stats())
