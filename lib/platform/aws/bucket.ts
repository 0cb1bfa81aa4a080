import {
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  UploadPartCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { createHash } from 'node:crypto';
import { toSeconds } from '../../base/clock.ts';

/**
 * A JSON value as an item stores it: inline if it is small, and otherwise as the key of an object in the bucket.
 * `holds` is never set; it only carries the value's type.
 */
export type Packed<T> = ({ json: string } | { key: string }) & { readonly holds?: T };

/** An object that a client sends in parts, straight to the bucket. */
export interface Upload {
  key: string;
  uploadId: string;
}

const INLINE_BYTES = 2048;
const KEYS_PER_DELETE = 1000;
/** S3 requires at least 5 MiB in every part but the last. */
const STREAM_PART_BYTES = 6 * 2 ** 20;

/** The one bucket, for whatever may outgrow an item or a message. Objects expire after the retention period. */
export class Bucket {
  readonly #client: S3Client;
  readonly #name: string;

  constructor(client: S3Client, name: string) {
    this.#client = client;
    this.#name = name;
  }

  async put(key: string, body: string | Uint8Array): Promise<void> {
    await this.#client.send(new PutObjectCommand({ Bucket: this.#name, Key: key, Body: body }));
  }

  /**
   * Uploads a stream, holding one part in memory at a time. If the source fails, no object appears, and the bucket's
   * lifecycle rule deletes the parts.
   */
  async putStream(key: string, source: AsyncIterable<Uint8Array>): Promise<void> {
    let upload: Upload | undefined;
    let buffered: Uint8Array[] = [];
    let bytes = 0;
    const etags: string[] = [];
    for await (const chunk of source) {
      if (bytes >= STREAM_PART_BYTES) {
        upload ??= await this.beginUpload(key);
        etags.push(await this.#uploadPart(upload, etags.length + 1, buffered));
        buffered = [];
        bytes = 0;
      }
      buffered.push(chunk);
      bytes += chunk.length;
    }
    if (!upload) return this.put(key, Buffer.concat(buffered));
    etags.push(await this.#uploadPart(upload, etags.length + 1, buffered));
    if (!(await this.finishUpload(upload, etags))) throw new Error(`the bucket did not join the parts of ${key}`);
  }

  /** Returns the part's ETag. */
  async #uploadPart({ key, uploadId }: Upload, number: number, chunks: Uint8Array[]): Promise<string> {
    const part = { Bucket: this.#name, Key: key, UploadId: uploadId, PartNumber: number };
    const command = withoutChecksum(new UploadPartCommand({ ...part, Body: Buffer.concat(chunks) }));
    return (await this.#client.send(command)).ETag ?? '';
  }

  async getJson<T>(key: string): Promise<T> {
    const { Body } = await this.#client.send(new GetObjectCommand({ Bucket: this.#name, Key: key }));
    return JSON.parse((await Body?.transformToString()) ?? '') as T;
  }

  /** The first 1,000 keys under a prefix that sort after `after`. */
  async list(prefix: string, after?: string): Promise<{ key: string; bytes: number }[]> {
    const reply = await this.#client.send(
      new ListObjectsV2Command({ Bucket: this.#name, Prefix: prefix, StartAfter: after }),
    );
    return (reply.Contents ?? []).map(({ Key = '', Size = 0 }) => ({ key: Key, bytes: Size }));
  }

  /** A link that needs no credentials, and that a browser saves as `fileName`. */
  downloadUrl(key: string, fileName: string, lifetime: number): Promise<string> {
    const ResponseContentDisposition = `attachment; filename="${fileName.replace(/[^\w .+-]/g, '_')}"`;
    const command = new GetObjectCommand({ Bucket: this.#name, Key: key, ResponseContentDisposition });
    return getSignedUrl(this.#client, command, { expiresIn: toSeconds(lifetime) });
  }

  /**
   * Returns a signed URL to PUT a new object to, with the header `If-None-Match: *`. S3 accepts only a body of exactly
   * `bytes`, and answers 412 once the object exists.
   */
  createUrl(key: string, bytes: number, lifetime: number): Promise<string> {
    const command = new PutObjectCommand({ Bucket: this.#name, Key: key, ContentLength: bytes, IfNoneMatch: '*' });
    return getSignedUrl(this.#client, withoutChecksum(command), { expiresIn: toSeconds(lifetime) });
  }

  /** A missing object counts as deleted. */
  async delete(keys: readonly string[]): Promise<void> {
    for (let start = 0; start < keys.length; start += KEYS_PER_DELETE) {
      const Objects = keys.slice(start, start + KEYS_PER_DELETE).map((Key) => ({ Key }));
      const command = new DeleteObjectsCommand({ Bucket: this.#name, Delete: { Objects, Quiet: true } });
      const [failure] = (await this.#client.send(command)).Errors ?? [];
      if (failure) throw new Error(`the bucket did not delete ${failure.Key}: ${failure.Code}`);
    }
  }

  async beginUpload(key: string): Promise<Upload> {
    const { UploadId = '' } = await this.#client.send(
      new CreateMultipartUploadCommand({ Bucket: this.#name, Key: key }),
    );
    return { key, uploadId: UploadId };
  }

  /** Returns a signed URL to PUT one part to. S3 accepts only a body of exactly `bytes`. Parts count from 1. */
  partUrl({ key, uploadId }: Upload, part: number, bytes: number, lifetime: number): Promise<string> {
    const command = new UploadPartCommand({
      Bucket: this.#name,
      Key: key,
      UploadId: uploadId,
      PartNumber: part,
      ContentLength: bytes,
    });
    withoutChecksum(command);
    return getSignedUrl(this.#client, command, { expiresIn: toSeconds(lifetime) });
  }

  /** Joins the parts into the object, and is safe to repeat. Returns false if the bucket does not hold these parts. */
  async finishUpload({ key, uploadId }: Upload, etags: readonly string[]): Promise<boolean> {
    const object = { Bucket: this.#name, Key: key };
    const MultipartUpload = { Parts: etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
    const complete = new CompleteMultipartUploadCommand({ ...object, UploadId: uploadId, MultipartUpload });
    if (await isAccepted(this.#client.send(complete))) return true;
    // S3 may refuse an upload that an earlier call has completed. The object then exists.
    return isAccepted(this.#client.send(new HeadObjectCommand(object)));
  }

  /**
   * Prepares a value for storing in an item, and uploads it if it is too large to go inline. The object's key is a hash
   * of its content, so the loser of a race cannot overwrite the object that the winner's item points to. `stored` is
   * what the item holds now; if the content is the same, it is not uploaded again.
   */
  async pack<T>(prefix: string, value: T, stored?: Packed<T>): Promise<Packed<T>> {
    const json = JSON.stringify(value);
    if (Buffer.byteLength(json) <= INLINE_BYTES) return { json };
    const key = `${prefix}/${createHash('sha256').update(json).digest('hex')}.json`;
    if (!stored || !('key' in stored) || stored.key !== key) await this.put(key, json);
    return { key };
  }

  async unpack<T>(packed: Packed<T>): Promise<T> {
    return 'json' in packed ? (JSON.parse(packed.json) as T) : this.getJson<T>(packed.key);
  }
}

/**
 * Removes the checksum headers that the SDK adds to a write. In a signed URL, the checksum would be that of an empty
 * body, so S3 would refuse the real one. Also, S3 joins parts that have checksums only if the upload was begun with a
 * checksum algorithm.
 */
function withoutChecksum<Write extends UploadPartCommand | PutObjectCommand>(command: Write): Write {
  (command as UploadPartCommand).middlewareStack.add(
    (next) => (args) => {
      const request = args.request as { headers: Record<string, string> };
      request.headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !/checksum/i.test(name)));
      return next(args);
    },
    { step: 'build', priority: 'low' },
  );
  return command;
}

/** Returns false if S3 refuses the request. A role that may not list the bucket gets 403 for a missing object. */
async function isAccepted(request: Promise<unknown>): Promise<boolean> {
  try {
    await request;
    return true;
  } catch (error) {
    const status = (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
    if (status === 400 || status === 403 || status === 404) return false;
    throw error;
  }
}
