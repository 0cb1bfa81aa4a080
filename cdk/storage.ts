import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { AttributeType, BillingMode, ProjectionType, Table, TableEncryption } from 'aws-cdk-lib/aws-dynamodb';
import { BlockPublicAccess, Bucket, BucketEncryption } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { DAY } from '../lib/base/clock.ts';
import { INDEXES, TABLE, VARIABLES, type IndexDeclaration } from '../lib/platform/aws/resources.ts';

/** A run's first objects are older than its last write, and must not expire while the run can still be read. */
const GRACE_DAYS = 7;

/** The table and the bucket. Both outlive the stack. */
export class Storage extends Construct {
  readonly table: Table;
  readonly bucket: Bucket;
  readonly variables: Record<string, string>;

  constructor(scope: Construct, id: string, { retention, warmWrites }: { retention: number; warmWrites?: number }) {
    super(scope, id);
    const warmThroughput = warmWrites === undefined ? undefined : { writeUnitsPerSecond: warmWrites };

    this.table = new Table(this, 'Table', {
      partitionKey: { name: TABLE.partitionKey, type: AttributeType.STRING },
      sortKey: { name: TABLE.sortKey, type: AttributeType.STRING },
      timeToLiveAttribute: TABLE.ttl,
      billingMode: BillingMode.PAY_PER_REQUEST,
      warmThroughput,
      encryption: TableEncryption.AWS_MANAGED,
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      deletionProtection: true,
      // Not RetainExceptOnCreate: a protected table cannot be deleted, so the rollback itself would fail.
      removalPolicy: RemovalPolicy.RETAIN,
    });
    for (const [indexName, { partitionKey, sortKey, include }] of Object.entries<IndexDeclaration>(INDEXES)) {
      this.table.addGlobalSecondaryIndex({
        indexName,
        warmThroughput,
        partitionKey: { name: partitionKey, type: AttributeType.STRING },
        sortKey: { name: sortKey, type: AttributeType.NUMBER },
        ...(include.length > 0
          ? { projectionType: ProjectionType.INCLUDE, nonKeyAttributes: [...include] }
          : { projectionType: ProjectionType.KEYS_ONLY }),
      });
    }

    this.bucket = new Bucket(this, 'Bucket', {
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      encryption: BucketEncryption.S3_MANAGED,
      enforceSSL: true,
      lifecycleRules: [
        {
          expiration: Duration.days(Math.ceil(retention / DAY) + GRACE_DAYS),
          abortIncompleteMultipartUploadAfter: Duration.days(1),
        },
      ],
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
    Validations.of(this.bucket).acknowledge({
      id: 'AwsSolutions-S1',
      reason: "Only Belfry's functions are granted the bucket, and the API's access log records users' requests.",
    });

    this.variables = { [VARIABLES.table]: this.table.tableName, [VARIABLES.bucket]: this.bucket.bucketName };
  }
}
