asyncapi: 3.0.0
info:
  title: prtkq-stream
  version: 0.2.0
  description: >-
    The topics of `prtkq serve`, from the daemon's side. See kafka.md for their use. Later releases
    may add members to any message.
defaultContentType: application/json

channels:
  documents:
    address: "{prefix}.documents"
    parameters: &prefixed
      prefix: {default: prtkq}
    messages:
      document: {$ref: "#/components/messages/document"}
      detections: {$ref: "#/components/messages/detections"}
  queries:
    address: "{prefix}.queries"
    parameters: *prefixed
    messages:
      query: {$ref: "#/components/messages/query"}
  results:
    address: "{prefix}.results"
    description: A query's headers may name another topic for its reply.
    parameters: *prefixed
    messages:
      reply: {$ref: "#/components/messages/reply"}
  receipts:
    address: "{prefix}.receipts"
    parameters: *prefixed
    messages:
      receipt: {$ref: "#/components/messages/receipt"}
  deadLetters:
    address: "{prefix}.dead-letters"
    parameters: *prefixed
    messages:
      deadLetter: {$ref: "#/components/messages/deadLetter"}
  watches:
    address: "{prefix}.watches"
    parameters: *prefixed
    messages:
      watch: {$ref: "#/components/messages/watch"}
  alerts:
    address: "{prefix}.alerts"
    parameters: *prefixed
    messages:
      alert: {$ref: "#/components/messages/alert"}

operations:
  index:
    action: receive
    channel: {$ref: "#/channels/documents"}
    reply:
      channel: {$ref: "#/channels/receipts"}
  answer:
    action: receive
    channel: {$ref: "#/channels/queries"}
    reply:
      channel: {$ref: "#/channels/results"}
  watch:
    action: receive
    channel: {$ref: "#/channels/watches"}
  alert:
    action: send
    channel: {$ref: "#/channels/alerts"}
  reject:
    action: send
    channel: {$ref: "#/channels/deadLetters"}

components:
  messages:
    document:
      summary: Probabilistic XML, plain or gzip, keyed by its id. Null deletes it.
      contentType: application/xml
      payload: {type: [string, "null"], format: binary}
    detections:
      summary: >-
        One image's detections in JSON or MessagePack, plain or gzip, keyed by its id. It becomes the
        same document as the same detections in a file. 128 MiB at most once decompressed.
      payload:
        type: object
        properties:
          meta:
            description: Becomes the document's metadata. Other keys are welcome.
            type: object
            properties:
              time: {type: string, description: ISO 8601.}
              pixel-size: {type: number, description: Metres for one unit of the coordinates.}
              picture: {type: string, description: "The image file, relative to the pictures' folder."}
        oneOf:
          - required: [detections]
            properties:
              detections:
                type: array
                items: {$ref: "#/components/schemas/detection"}
          - description: GeoJSON, read as a file of it is, with class and score among the properties.
            required: [type, features]
            properties:
              type: {const: FeatureCollection}
              features: {type: array, items: {type: object}}
    query:
      summary: JSON or MessagePack, 64 KiB at most.
      headers:
        type: object
        properties:
          reply_to: {type: string}
          correlation_id: {type: string}
          kafka_replyTopic: {type: string}
          kafka_replyPartition: {type: string, format: binary, description: "4 bytes, big-endian."}
          kafka_correlationId: {type: string, format: binary}
      payload:
        allOf:
          - $ref: "#/components/schemas/query"
          - properties:
              id: {type: [string, integer]}
              explain:
                type: object
                required: [document]
                properties:
                  document: {type: string}
                  element: {type: string, default: "1", description: A Dewey code or a path.}
              after:
                type: array
                items: {$ref: "#/components/schemas/place"}
    reply:
      summary: One part of one shard's reply, in the query's encoding, keyed by the query's id.
      headers:
        type: object
        required: [content-type]
        properties:
          content-type: {enum: [application/json, application/msgpack]}
          correlation_id: {type: string}
          kafka_correlationId: {type: string, format: binary}
      payload:
        type: object
        required: [id, shard, shards, part, parts]
        properties:
          id: {type: [string, integer, "null"]}
          shard: {$ref: "#/components/schemas/count"}
          shards: {type: integer, minimum: 1}
          part: {$ref: "#/components/schemas/count"}
          parts: {type: integer, minimum: 1}
          series: {type: string, description: "Shared by the parts of one reply, if it has several."}
          applied: {$ref: "#/components/schemas/applied"}
          calibration: {type: string, description: "The fingerprint of the daemon's --calibration."}
        oneOf:
          - $ref: "#/components/schemas/result"
          - required: [status, explanation]
            properties:
              status: {const: ok}
              explanation: {$ref: "#/components/schemas/explanation"}
          - required: [status, error]
            properties:
              status: {const: error}
              error: {$ref: "#/components/schemas/error"}
    receipt:
      summary: What one replica did with one message of the documents topic, keyed by its id.
      payload:
        allOf:
          - $ref: "#/components/schemas/place"
          - required: [document, status, replica]
            properties:
              document: {type: string}
              status: {enum: [indexed, deleted, rejected]}
              replica: {type: string}
              error: {$ref: "#/components/schemas/error"}
    deadLetter:
      summary: A rejected document or watch, with its own key, value and headers.
      contentType: application/octet-stream
      headers:
        type: object
        required: [prtkq_topic, prtkq_partition, prtkq_offset, prtkq_code, prtkq_reason]
        properties:
          prtkq_topic: {type: string}
          prtkq_partition: {type: string, pattern: "^[0-9]+$"}
          prtkq_offset: {type: string, pattern: "^[0-9]+$"}
          prtkq_code: {$ref: "#/components/schemas/code"}
          prtkq_reason: {type: string}
          prtkq_omitted: {const: "true", description: The value was too large to copy.}
      payload: {type: [string, "null"], format: binary}
    watch:
      summary: A standing query in JSON or MessagePack, keyed by its name. Null removes it.
      payload:
        oneOf:
          - type: "null"
          - allOf:
              - $ref: "#/components/schemas/query"
              - properties:
                  since:
                    description: For each partition of the documents topic, the first offset to match.
                    type: array
                    items: {$ref: "#/components/schemas/count"}
    alert:
      summary: A watch's answers in one document, keyed by the watch's name.
      payload:
        allOf:
          - $ref: "#/components/schemas/result"
          - $ref: "#/components/schemas/place"
          - required: [id, watch, document]
            properties:
              id: {type: string, description: The same whenever this alert is repeated.}
              watch: {type: string}
              document: {type: string}
              applied: {$ref: "#/components/schemas/applied"}

  schemas:
    count: {type: integer, minimum: 0}
    probability: {type: number, minimum: 0, maximum: 1}
    place:
      description: A message of the documents topic.
      type: object
      required: [partition, offset]
      properties:
        partition: {$ref: "#/components/schemas/count"}
        offset: {$ref: "#/components/schemas/count"}
    applied:
      description: >-
        The query's members from `within` to `evidence` that were in use and understood. If one is
        lacking, an older daemon ignored it and answered another question.
      type: array
      items: {type: string}
    detection:
      type: object
      required: [class]
      properties:
        class: {type: [string, integer]}
        score: {$ref: "#/components/schemas/probability"}
        bbox: {$ref: "#/components/schemas/box"}
        polygon: {description: x and y of each corner., type: array, minItems: 6, items: {type: number}}
      anyOf: [{required: [bbox]}, {required: [polygon]}]
    box:
      description: xmin, ymin, xmax, ymax.
      type: array
      minItems: 4
      maxItems: 4
      items: {type: number}
    query:
      type: object
      required: [keywords]
      properties:
        keywords:
          description: At most 12 distinct ones, with at most 1,000 alternatives in all.
          type: array
          minItems: 1
          items: {type: string}
        threshold: {type: number, minimum: 0.000001, maximum: 1, default: 0.5}
        limit: {type: integer, minimum: 0, default: 100, description: 0 means all.}
        algorithm: {enum: [pi, baseline, approximate], default: pi}
        semantics: {enum: [quasi-slca, slca], default: quasi-slca}
        bounds_only: {type: boolean, default: false}
        within:
          description: Makes it a near query. A number in the document's units, or as "50m", "2km", "9ft".
          type: [number, string]
        without: {type: array, items: {type: string}, description: Needs `within`.}
        per: {type: string, description: Answer with the elements of this name.}
        whole: {type: boolean, default: false}
        where:
          description: A glob for each attribute of the root. The key `document` is the id.
          type: object
          additionalProperties: {type: string}
        time: {type: string, description: "FROM/TO in ISO 8601, where .. is an open end."}
        bbox: {$ref: "#/components/schemas/box"}
        evidence: {type: boolean, default: false}
    result:
      type: object
      required: [status, total, answers, stats]
      properties:
        status: {const: ok}
        total: {$ref: "#/components/schemas/count"}
        answers:
          type: array
          items: {$ref: "#/components/schemas/answer"}
        stats:
          type: object
          required: [pruned, output, computed, estimated, seconds]
          properties:
            pruned: {$ref: "#/components/schemas/count"}
            output: {$ref: "#/components/schemas/count"}
            computed: {$ref: "#/components/schemas/count"}
            estimated: {$ref: "#/components/schemas/count"}
            seconds: {type: number, minimum: 0}
        why_empty:
          type: object
          required: [missing_keywords, best_threshold, message]
          properties:
            missing_keywords: {type: array, items: {type: string}}
            best_threshold: {type: [number, "null"]}
            suggestions: {type: object, additionalProperties: {type: string}}
            reason: {type: string}
            message: {type: string}
        warnings: {type: array, items: {type: string}}
    answer:
      type: object
      required:
        [document, dewey, path, tag, probability, lower, upper, estimated, attributes, snippet]
      properties:
        document: {type: string}
        dewey: {type: string}
        path: {type: string}
        tag: {type: string}
        probability:
          description: Null where the bounds alone decided a bounds-only query.
          type: [number, "null"]
        lower: {$ref: "#/components/schemas/probability"}
        upper: {$ref: "#/components/schemas/probability"}
        estimated: {type: boolean}
        attributes: {type: object, additionalProperties: {type: string}}
        snippet: {type: string}
        evidence:
          type: array
          items:
            type: object
            required: [keyword, count, matches]
            properties:
              keyword: {type: string}
              count: {$ref: "#/components/schemas/count"}
              matches: {$ref: "#/components/schemas/matches"}
    matches:
      description: The likeliest first.
      type: array
      items:
        type: object
        required: [dewey, path, probability, snippet]
        properties:
          dewey: {type: string}
          path: {type: string}
          probability: {$ref: "#/components/schemas/probability"}
          snippet: {type: string}
          attributes: {type: object, additionalProperties: {type: string}}
    explanation:
      type: object
      required:
        [document, dewey, path, tag, threshold, exists, keywords, full, taken, probability,
         lower, upper, outcome, is_answer, reason]
      properties:
        document: {type: string}
        dewey: {type: string}
        path: {type: string}
        tag: {type: string}
        threshold: {$ref: "#/components/schemas/probability"}
        exists: {$ref: "#/components/schemas/probability"}
        keywords:
          type: array
          items:
            type: object
            required: [keyword, probability, matches]
            properties:
              keyword: {type: string}
              probability: {$ref: "#/components/schemas/probability"}
              matches: {$ref: "#/components/schemas/matches"}
        full: {$ref: "#/components/schemas/probability"}
        taken: {$ref: "#/components/schemas/probability"}
        probability: {$ref: "#/components/schemas/probability"}
        lower: {$ref: "#/components/schemas/probability"}
        upper: {$ref: "#/components/schemas/probability"}
        outcome: {enum: [pruned, output, computed]}
        is_answer: {type: boolean}
        reason: {type: string}
    code:
      enum:
        [bad-document, bad-query, not-found, not-on-shard, deadline-exceeded, undeliverable,
         store-failure, internal-error]
    error:
      type: object
      required: [code, message]
      properties:
        code: {$ref: "#/components/schemas/code"}
        message: {type: string}
