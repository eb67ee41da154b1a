import java.time.Duration;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.springframework.kafka.core.DefaultKafkaConsumerFactory;
import org.springframework.kafka.core.DefaultKafkaProducerFactory;
import org.springframework.kafka.listener.ContainerProperties;
import org.springframework.kafka.listener.KafkaMessageListenerContainer;
import org.springframework.kafka.requestreply.ReplyingKafkaTemplate;

/** Asks prtkq serve one query with Spring's ReplyingKafkaTemplate, and prints the reply. */
public class Ask {
    private static final Duration TIMEOUT = Duration.ofSeconds(60);

    public static void main(String[] arguments) throws Exception {
        if (arguments.length != 3) {
            System.err.println("usage: Ask HOST:PORT TOPIC-PREFIX QUERY-AS-JSON");
            System.exit(2);
        }
        String kafka = arguments[0], prefix = arguments[1], query = arguments[2];

        var producers = new DefaultKafkaProducerFactory<>(
                Map.of("bootstrap.servers", kafka), new StringSerializer(), new StringSerializer());
        var template = new ReplyingKafkaTemplate<>(producers, replies(kafka, prefix + ".replies"));
        // Other callers' replies are on the topic too, and are no cause for an error in the log.
        template.setSharedReplyTopic(true);
        template.start();
        try {
            var request = new ProducerRecord<String, String>(prefix + ".queries", query);
            System.out.println(template.sendAndReceive(request, TIMEOUT).get().value());
        } finally {
            template.stop();
            template.destroy();
            producers.destroy();
        }
    }

    /** A group of its own sees every partition. Starting at the oldest, it cannot miss a reply. */
    private static KafkaMessageListenerContainer<String, String> replies(String kafka, String topic) {
        Map<String, Object> settings = Map.of(
                "bootstrap.servers", kafka,
                "group.id", topic + "." + UUID.randomUUID(),
                "auto.offset.reset", "earliest");
        var consumers = new DefaultKafkaConsumerFactory<>(
                settings, new StringDeserializer(), new StringDeserializer());
        return new KafkaMessageListenerContainer<>(consumers, new ContainerProperties(topic));
    }
}
